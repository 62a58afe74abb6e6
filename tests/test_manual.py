"""Every example in the manual runs, and every link in it leads somewhere."""

import re

import pytest

from examples import run_page
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CHECKED_IN_DEPTH = [
    ROOT / "docs" / "how-to" / f"{name}.md"
    for name in (
        "two-metals",
        "grade-bins",
        "us-units",
        "blending",
        "complex",
        "expansion",
        "study",
    )
]
"""`test_how_to.py` runs the examples of these pages, and also checks what the pages claim."""


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def prose_of(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def links_of(page):
    """The file and the anchor of each link that stays inside the repository."""
    for target in re.findall(r"\]\((?!http)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@for_each([page for page in PAGES if page not in CHECKED_IN_DEPTH])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)


@for_each(PAGES)
def test_the_links_lead_somewhere(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links_of(PAGES[0])} == set()
