"""The generator of docs/reference/ and of the parameter files that list the defaults."""

from . import commands, launch_files, messages, parameters, python_api


def generated_files() -> dict[str, str]:
    """Return each file's text, by its path from the repository's root."""
    return {
        "docs/reference/commands.md": commands.reference(),
        "docs/reference/launch.md": launch_files.reference(),
        "docs/reference/messages.md": messages.reference(),
        "docs/reference/parameters.md": parameters.reference(),
        "docs/reference/python.md": python_api.reference(),
        "config/planner.yaml": parameters.default_file(),
        "config/paper.yaml": parameters.paper_file(),
    }
