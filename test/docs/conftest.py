import pytest
from markdown_it import MarkdownIt


@pytest.fixture(scope="session")
def parse():
    """`parse(path)` gives a page's Markdown tokens."""
    markdown = MarkdownIt("commonmark").enable("table")
    return lambda path: markdown.parse(path.read_text("utf-8"))
