import re

import pytest
from pydantic import ValidationError

from dodson.config.hints import KINDS
from dodson.config.plans import ColumnDefaults
from dodson.config.root import Config
from tools.reference_pages import FOLDER, pages

PAGES = pages()


@pytest.mark.parametrize("file", PAGES)
def test_the_page_is_current(file):
    is_current = (FOLDER / file).read_text(encoding="utf-8") == PAGES[file]
    assert is_current, f"docs/reference/{file} is stale: run `make docs`"


def test_every_key_is_listed_with_its_meaning():
    schema, page = Config.model_json_schema(), PAGES["config.md"]
    keys = {key for model in [schema, *schema["$defs"].values()] for key in model["properties"]}
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", page, re.MULTILINE)
    sections = {
        part for path in re.findall(r"^#+ `\[(.*)\]`", page, re.MULTILINE) for part in path.split(".")
    }
    # A plan's defaults are the columns of a policy file, which their own page lists.
    assert {key for key, _ in rows} | sections | set(ColumnDefaults.model_fields) == keys | {"NAME"}
    assert [key for key, meaning in rows if not meaning.strip()] == []


@pytest.mark.parametrize(
    "row",
    [
        "| `interest` | rate or text | **required** |",
        "| `retention` | number above 0, up to 1 | `1.0` |",
        '| `take` | `"all"`, `"latest"`, `"as-of"` | *optional* |',
        "| `sum_assured` | number above 0, up to 1,000,000,000,000 | **required** |",
        "| `target` | number from 1e-9, below 0.5 | `0.005` |",
        "| `cost_of_capital` | number from 0 to 0.3 | `0.06` |",
        "| `base_year` | year | *optional* |",
        "| `b` | number | **required** with a `law` | The law's level. |",
    ],
)
def test_a_key_shows_its_type_its_limits_and_its_default(row):
    assert row in PAGES["config.md"]


@pytest.mark.parametrize(
    ("section", "given"),
    [
        ("tables.NAME", {"tables": {"t": {}}}),
        ("collective.NAME", {"collective": {"c": {}}}),
        ("reinsurance.NAME", {"reinsurance": {"r": {"loading": 0.1, "reinsurer_loading": 0.2}}}),
        ("studies.NAME", {"studies": {"s": {"basis": "b", "age": 30, "term": 5, "sum_assured": 1}}}),
        ("results.NAME.expect", {"results": {"reserves": {"expect": [{}]}}}),
    ],
)
def test_a_section_that_needs_one_of_several_keys_says_so(section, given):
    with pytest.raises(ValidationError, match=r"exactly one of|is required when|give credited"):
        Config.model_validate({"as_of": "2025-12-31"} | given)
    keys = PAGES["config.md"].split(f"`[{section}]`\n")[1].partition("\n#")[0]
    assert "| **required** unless there is " in keys


def test_every_option_of_a_command_has_a_meaning():
    rows = re.findall(r"^\| (`.*`) \|(.*)\|$", PAGES["commands.md"], re.MULTILINE)
    assert len(rows) > 60
    assert [option for option, meaning in rows if not meaning.strip()] == []


def test_the_help_of_kind_lists_every_kind():
    # It is typed out, so that --help need not load the config's models.
    (listed,) = re.findall(r"^\| `--kind KIND` \| (.*)\. \|$", PAGES["commands.md"], re.MULTILINE)
    assert re.split(", | or ", listed) == list(KINDS)
