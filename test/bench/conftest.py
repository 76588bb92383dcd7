import json

import pytest

from risk_eval.bench.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store")


@pytest.fixture
def bench(tmp_path, store, capsys):
    """`bench(options)` runs the command and gives its JSON, with what it printed added."""
    from risk_eval.cli import main

    def run(options, *more, code=0):
        path = tmp_path / "out.json"
        words = ["bench", "--store", store.folder, "--json", path, *options.split(), *more]
        exit_code = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert exit_code == code, printed.err
        content = json.loads(path.read_text()) if code == 0 else {}
        return {**content, "out": printed.out, "err": printed.err}

    return run
