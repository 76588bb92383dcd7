"""The generated pages are current, and leave nothing unexplained."""

import pytest

from risk_eval.cli import COMMANDS
from scripts import reference
from scripts.reference.commands import parser_of
from scripts.reference.markdown import COMMAND
from scripts.reference.python_api import public_members, public_objects


def test_the_generated_files_are_current(repository):
    files = reference.generated_files()
    stale = [path for path, text in files.items() if (repository / path).read_text("utf-8") != text]
    assert stale == [], f"run {COMMAND}"
    pages = {str(path.relative_to(repository)) for path in repository.glob("docs/reference/*")}
    assert pages <= files.keys()


def test_every_public_name_and_field_has_a_docstring():
    objects = list(public_objects().values())
    objects += [member for each in objects if each.is_class for member in public_members(each)]
    assert "risk_planner.Scene.ego" in {each.path for each in objects}
    assert [each.path for each in objects if not each.docstring] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_has_help(command):
    assert [action.dest for action in parser_of(command)._actions if not action.help] == []
