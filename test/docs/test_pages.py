"""The manual's length, its links, and the names that it has to explain."""

import re
import subprocess

import pytest

from scripts.reference.markdown import MARK, ROOT
from sim_bridge.hazards import SCENARIOS as HAZARD_SCENARIOS
from sim_bridge.scenarios import SUMO_SCENARIOS
from sim_bridge.stress import STRESSES

MAX_WORDS = 20_000
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def is_generated(page):
    return MARK in "".join(page.read_text("utf-8").splitlines()[:3])


def targets(tokens):
    """Return where a page's links and images point."""
    inline = [child for token in tokens for child in token.children or ()]
    links = [token.attrs.get("href") or token.attrs.get("src") for token in inline]
    return [link for link in links if link and not link.startswith("https://")]


def anchors(tokens):
    """Return the anchors that GitHub gives to a page's headings."""
    titles = [
        tokens[i + 1].content for i, token in enumerate(tokens) if token.type == "heading_open"
    ]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_manual_is_within_its_word_limit():
    words = {
        page.name: len(page.read_text("utf-8").split()) for page in PAGES if not is_generated(page)
    }
    assert sum(words.values()) <= MAX_WORDS, words


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_and_anchors_lead_somewhere(page, parse):
    broken = []
    for link in targets(parse(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(parse(target))):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page_and_every_image_is_shown(parse):
    def linked_from(pages):
        return {
            (page.parent / link.partition("#")[0]).resolve()
            for page in pages
            for link in targets(parse(page))
        }

    assert set(PAGES[1:]) - linked_from(PAGES[:1]) == set()
    images = {path for path in ROOT.glob("docs/img/**/*") if path.suffix in (".png", ".gif")}
    assert images - linked_from(PAGES) == set()


def test_the_pages_that_the_source_names_exist():
    search = ["git", "grep", "--only-matching", "-hE", r"docs/[a-z/-]+\.md"]
    found = subprocess.run(search, cwd=ROOT, capture_output=True, text=True)
    if found.returncode == 128:
        pytest.skip("this is not a git checkout")
    assert found.stdout
    assert {name for name in found.stdout.split() if not (ROOT / name).is_file()} == set()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("sumo.md", [name.removesuffix("-dense") for name in SUMO_SCENARIOS]),
        ("simulation.md", STRESSES),
        ("hazards.md", [name.removeprefix("hazard-") for name in HAZARD_SCENARIOS]),
    ],
)
def test_the_manual_names_every_choice(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []
