"""The manual's examples, run as they are written.

Each page runs in a folder of its own, which starts with what the first drive has left. A block
whose first line is a comment with a file's name is saved under that name. Any other `sh` or
`python` block is run. A comment on the line before a block changes that:

    <!-- not run: REASON -->      Its commands are only parsed.
    <!-- keeps running -->        It runs beside the later blocks, and must end cleanly on Ctrl-C.
    <!-- exit code: N -->         It must end with that code.

A `text` block after `<!-- prints -->` holds lines that the block before it must print. In those,
`...` stands for anything.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
from dataclasses import dataclass

import pytest

from risk_launch import jobs
from risk_launch.job import parse as parse_launch_arguments
from risk_planner.parameter_file import load_parameters
from risk_planner.ros.parameter_file import PARAMETERS
from scripts.reference.commands import parser_of
from scripts.reference.launch_files import job_of
from scripts.reference.markdown import ROOT

FIRST_DRIVE = ROOT / "docs" / "first-drive.md"
RESULTS = ROOT / "docs" / "results.md"
"""Its commands are all campaigns."""
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = {"with-env": 'exec "$@"', "drive": f'exec "{sys.executable}" -m risk_launch "$@"'}
"""What the two scripts do once their set-up is done, which it is wherever these tests run."""
OTHER_PROGRAMS = {"sudo", "source", "rosdep", "pip", "colcon", "python3", "dask", "rviz2"}


@dataclass
class Block:
    language: str
    text: str
    marker: str

    @property
    def file_name(self):
        named = re.match(r"# ([\w-]+\.(?:py|yaml))\n", self.text)
        return named and named[1]

    @property
    def is_run(self):
        return not self.marker.startswith("not run: ")


def blocks_of(tokens):
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "fence":
            marked = before and re.fullmatch(r"<!-- (.*) -->\s*", before.content)
            yield Block(token.info, token.content, marked[1] if marked else "")


def run_page(blocks, folder, start):
    namespace, background, output = {}, [], ""
    for block in blocks:
        if block.file_name:
            (folder / block.file_name).write_text(block.text, "utf-8")
        elif block.marker == "prints":
            for line in block.text.splitlines():
                assert re.search(".*".join(map(re.escape, line.split("..."))), output), output
        elif block.language == "python" and block.is_run:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block.text, namespace)
            output = printed.getvalue()
        elif block.marker == "keeps running":
            background.append(start("bash", "-ec", block.text, cwd=folder))
        elif block.language == "sh" and block.is_run:
            process = start("bash", "-ec", block.text, cwd=folder)
            expected = int(block.marker.removeprefix("exit code: ") or 0)
            assert process.wait() == expected, f"{block.text}\n{process.output}"
            output = process.output
            assert "Traceback" not in output
    for process in background:
        process.interrupt()
        assert process.wait() == 0, process.output


@pytest.fixture(scope="module")
def clone(tmp_path_factory, module_ros_domain, module_start, parse):
    """A folder that looks like a clone in which the first drive has been made."""
    folder = tmp_path_factory.mktemp("clone")
    for name in ("config", "docs", "test"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "scripts").mkdir()
    (folder / "scripts" / "nodes").symlink_to(ROOT / "scripts" / "nodes")
    for name, command in SCRIPTS.items():
        (folder / "scripts" / name).write_text(f"#!/bin/sh\n{command}\n")
        (folder / "scripts" / name).chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("DISPLAY", "WAYLAND_DISPLAY"):
            patch.delenv(name, raising=False)
        # Keep the compiled kernels, but not the user's store, whose episodes would not be run.
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        patch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or cache)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        run_page(blocks_of(parse(FIRST_DRIVE)), folder, module_start)
        yield folder


def test_the_first_drive_leaves_a_bag_and_a_report(clone):
    assert (clone / "my_drive" / "metadata.yaml").is_file()
    assert "<html" in (clone / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p not in (FIRST_DRIVE, RESULTS)], ids=lambda p: p.name
)
def test_the_examples_run(page, clone, parse, tmp_path, monkeypatch, ros_domain, start):
    blocks = list(blocks_of(parse(page)))
    assert any(block.is_run and block.language in ("sh", "python") for block in blocks)
    folder = shutil.copytree(clone, tmp_path / "clone", symlinks=True)
    monkeypatch.chdir(folder)
    run_page(blocks, folder, start)


def check_command(words):
    """Hand a command's arguments to the parser that would read them."""
    match words:
        case ["scripts/with-env", *command]:
            check_command(command)
        case ["risk-planner", command, *arguments]:
            parser_of(command).parse_args(arguments)
            names = {word.partition("=")[0] for word in arguments if re.match(r"\w+=", word)}
            assert names <= PARAMETERS.keys()
        case ["ros2", "launch", "risk_planner", launch_file, *arguments]:
            assert (ROOT / "launch" / launch_file).is_file()
            job, given = job_of(launch_file), parse_launch_arguments(arguments)
            job.check_names(given)
            assert all(
                each.default is not None or name in given for name, each in job.arguments.items()
            )
        case ["ros2", "param", "set", "/planner", name, value]:
            PARAMETERS[name].check(name, float(value))
        case ["scripts/drive", *arguments]:
            given = parse_launch_arguments(arguments)
            (jobs.replay() if "bag" in given else jobs.drive()).nodes(given)
        case ["python", "-m", module]:
            assert (ROOT / module.replace(".", "/") / "__main__.py").is_file()
        case ["python", script, *_] | [script, *_] if "/" in script:
            assert (ROOT / script).is_file()
        case [program, *_]:
            assert program in {*OTHER_PROGRAMS, "bash"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_that_are_not_run_are_well_formed(page, parse, tmp_path):
    for block in blocks_of(parse(page)):
        assert re.fullmatch(r"|not run: .+|keeps running|exit code: \d+|prints", block.marker)
        assert block.language in ("sh", "python", "yaml", "text", "dockerfile")
        if block.language == "sh" and not block.is_run:
            for line in block.text.replace("\\\n", " ").splitlines():
                check_command(shlex.split(line, comments=True))
        elif block.language == "python":
            compile(block.text, page.name, "exec")
        elif block.language == "yaml":
            (tmp_path / "parameters.yaml").write_text(block.text, "utf-8")
            load_parameters(tmp_path / "parameters.yaml")
