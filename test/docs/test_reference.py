"""The generated pages are current, and leave nothing unexplained."""

from scripts import reference
from scripts.reference.markdown import COMMAND


def test_the_generated_files_are_current(repository):
    files = reference.generated_files()
    stale = [path for path, text in files.items() if (repository / path).read_text("utf-8") != text]
    assert stale == [], f"run {COMMAND}"
    pages = {str(path.relative_to(repository)) for path in repository.glob("docs/reference/*")}
    assert pages <= files.keys()
