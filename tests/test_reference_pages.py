import re

import pytest

from dodson.config.plans import ColumnDefaults
from dodson.config.root import Config
from tools.reference_pages import DOCS, pages


@pytest.mark.parametrize("file", pages())
def test_the_page_is_current(file):
    is_current = (DOCS / file).read_text(encoding="utf-8") == pages()[file]
    assert is_current, f"docs/{file} is stale: run `make docs`"


def test_every_key_is_listed_with_its_meaning():
    schema, page = Config.model_json_schema(), pages()["config.md"]
    keys = {key for model in [schema, *schema["$defs"].values()] for key in model["properties"]}
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", page, re.MULTILINE)
    sections = {
        part for path in re.findall(r"^#+ `\[(.*)\]`", page, re.MULTILINE) for part in path.split(".")
    }
    # A plan's defaults are the columns of a policy file, which the page on inputs lists.
    assert {key for key, _ in rows} | sections | set(ColumnDefaults.model_fields) == keys | {"NAME"}
    assert [key for key, meaning in rows if not meaning.strip()] == []


def test_a_key_shows_its_type_its_limits_and_its_default():
    page = pages()["config.md"]
    assert "| `interest` | rate or text | **required** |" in page
    assert "| `retention` | number > 0 ≤ 1 | `1.0` |" in page
    assert '| `take` | `"all"`, `"latest"`, `"as-of"` | `"all"` |' in page
