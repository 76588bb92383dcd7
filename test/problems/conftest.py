"""The manual's planning problem, and variations on it."""

import re

import pytest


@pytest.fixture
def problem_file(repository, tmp_path):
    """Two lanes of 200 m. In the right one the ego is at 10 m and 12 m/s, and a car at 100 m."""
    pytest.importorskip("commonroad", reason="needs the commonroad extra")

    def write(goal=None, *replacements):
        text = (repository / "docs" / "examples" / "problem.xml").read_text()
        if goal is not None:
            text = re.sub("(?s)(?<=<goalState>).*(?=</goalState>)", goal, text)
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "problem.xml"
        path.write_text(text)
        return path

    return write
