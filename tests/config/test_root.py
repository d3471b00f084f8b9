from datetime import date

import pytest

from dodson import ConfigError
from dodson.config.root import parse_config, valuation_date
from tests.workspaces import SULT_CONFIG


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "interest = 0.05",
            "intrest = 0.05",
            "bases.pricing: unknown key 'intrest'. Did you mean 'interest'",
        ),
        (
            "interest = 0.05",
            "interest = 4.25",
            "bases.pricing.interest: rates are fractions: for 4.25% write 0.0425",
        ),
        ("interest = 0.05", 'interest = "5%"', "bare fraction"),
        ("interest = 0.05", "interest = true", "bases.pricing.interest"),
        ("interest = 0.05", "interest = nan", "bases.pricing.interest"),
        ("interest = 0.05", 'interest = "policies"', "no 'policies' of kind returns or curve"),
        ('table = "sult"', 'table = "slut"', "Did you mean 'sult'"),
        ('table = "sult"', 'table = { anuity = "sult" }', "Did you mean 'annuity'"),
        ('pricing = "pricing"', "", "books.life.pricing: is required"),
        ("policies/*.csv", "../*.csv", "under inbox/"),
        ("2025-12-31", '"soon"', "as_of: 'soon' is not a date"),
        ("[books.life]", "[books.life", r"not valid TOML.*line \d+"),
        ("[books.life]", "[book.life]", "Did you mean 'books'"),
    ],
)
def test_a_mistake_is_named_with_its_fix(old, new, message):
    with pytest.raises(ConfigError, match=message):
        parse_config(SULT_CONFIG.replace(old, new).encode())


def test_every_mistake_is_listed():
    with pytest.raises(ConfigError) as refusal:
        parse_config(SULT_CONFIG.replace("0.05", "5.0").replace('"policies"', '"policy"').encode())
    assert len(str(refusal.value).splitlines()) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(encoding):
    assert parse_config(SULT_CONFIG.replace("\n", "\r\n").encode(encoding)) == parse_config(
        SULT_CONFIG.encode()
    )


def test_moving_valuation_dates():
    found = [valuation_date(word, date(2024, 3, 31)) for word in ("today", "last-month-end", "last-year-end")]
    assert found == [date(2024, 3, 31), date(2024, 2, 29), date(2023, 12, 31)]
