"""What `make site` cannot see: the README's links, and the paths in the source that the manual names."""

import re

import pytest
from markdown.extensions.toc import slugify

from tests.manual.examples import DOCS, ROOT

PAGES = sorted(str(path.relative_to(DOCS)) for path in DOCS.glob("*/*.md"))


def text_of(path):
    return path.read_text(encoding="utf-8")


def test_every_link_of_the_readme_leads_somewhere():
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text_of(ROOT / "README.md"))
    assert len(links) > 20
    for file, anchor in links:
        assert (ROOT / file).exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(ROOT / file))
            assert anchor in [slugify(heading, "-") for heading in headings], f"{file}#{anchor}"


def test_the_first_page_leads_to_every_other():
    assert [page for page in PAGES if f"({page})" not in text_of(DOCS / "index.md")] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_file_of_the_source_that_a_page_names_is_there(page):
    folders = "dodson|flows|tasks|expectations|warehouse|tests|benchmarks|tools"
    named = re.findall(rf"`((?:{folders})/[\w/.]+|[\w/]+\.py)`", text_of(DOCS / page))
    ours = [
        f"/{path.relative_to(ROOT)}" for folder in folders.split("|") for path in (ROOT / folder).rglob("*")
    ]
    assert [name for name in named if not any(path.endswith(f"/{name.rstrip('/')}") for path in ours)] == []
