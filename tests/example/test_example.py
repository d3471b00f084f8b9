import numpy as np
import pandas as pd
import pytest

from dodson.example import write_inbox
from dodson.readers.soa import library_rows
from dodson.tables import soa_table
from dodson.vocabulary import PARTICIPATIONS, PRODUCTS, STATUSES

AS_OF = pd.Timestamp("2005-12-31")


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    write_inbox(folder)
    return folder


@pytest.fixture(scope="module")
def book(inbox):
    return pd.read_csv(
        inbox / "policies/synthetic_book_2005-12-31.csv", parse_dates=["issue_date", "exit_date"]
    )


def test_the_files_are_the_same_every_time(inbox, tmp_path):
    write_inbox(tmp_path)
    names = [path.relative_to(inbox) for path in inbox.rglob("*.csv")]
    assert len(names) == 8
    assert all((inbox / name).read_bytes() == (tmp_path / name).read_bytes() for name in names)


def test_census_groups_multiply_out_of_the_single_ages(inbox):
    groups = pd.read_csv(inbox / "mortality/us_census_groups.csv").set_index(["sex", "year", "age"])["qx"]
    single = library_rows(1502, "mortality").query("year == 2005 and 70 <= age <= 74")["qx"]
    assert groups["F", 2005, "70-74"] == pytest.approx(1 - (1 - single).prod(), abs=5e-7)
    assert len(groups) == 2 * 6 * 21


def test_returns_are_the_printed_ones_and_inflation_covers_them(inbox, reference):
    printed = pd.read_csv(reference / "settlement_inputs.csv")
    returns = pd.read_csv(inbox / "returns/egypt_regulator_1991_2005.csv")
    inflation = pd.read_csv(inbox / "inflation/illustrative_inflation.csv")
    assert returns["year"].tolist() == inflation["year"].tolist() == printed["year"].tolist()
    assert returns["rate"].tolist() == pytest.approx(printed["return_pct"] / 100)


def test_the_book_has_every_kind_of_policy(book):
    assert book["policy_id"].nunique() == len(book) == 10_000
    assert set(book["product"]) == set(PRODUCTS)
    assert set(book["status"]) == set(STATUSES) - {"paid_up"}
    assert set(book["participation"]) == set(PARTICIPATIONS)
    annuities, others = book[book["product"] == "annuity"], book[book["product"] != "annuity"]
    assert set(annuities["escalation"].dropna()) == {"0.03", "inflation"}
    assert annuities[["deferment", "reversion"]].notna().any().all()
    assert annuities["timing"].notna().all() and annuities["sum_assured"].isna().all()
    assert (annuities["participation"] == "none").all()
    assert others[["annuity", "timing", "reversion", "escalation"]].isna().all(axis=None)


def test_statuses_agree_with_the_dates(book):
    years = (book["term"] + book["deferment"].fillna(0)).fillna(100).astype(int)
    end = pd.Series(
        [day.replace(year=day.year + n) for day, n in zip(book["issue_date"], years, strict=True)]
    )
    active, matured = book["status"] == "active", book["status"] == "matured"
    assert (book["exit_date"].isna() == active).all()
    assert (end[active] > AS_OF + pd.Timedelta(days=1)).all()
    assert (book["exit_date"] == end)[matured].all()
    assert book["exit_date"].between(book["issue_date"], end, inclusive="neither")[~active & ~matured].all()
    assert book["exit_date"].max() <= AS_OF


def test_deaths_are_near_the_expected_number(book):
    table = soa_table({"M": 1501, "F": 1502}, projection="none")
    expected = 0.0
    for sex, lives in book.groupby("sex"):
        lived = (lives["exit_date"].fillna(AS_OF) - lives["issue_date"]).dt.days.to_numpy()[:, None] / 365.25
        k = np.arange(15)
        age, year = lives["issue_age"].to_numpy()[:, None], lives["issue_date"].dt.year.to_numpy()[:, None]
        expected += (-np.log1p(-table.surface(sex).rates(age + k, year + k)) * (lived - k).clip(0, 1)).sum()
    assert abs((book["status"] == "died").sum() - expected) < 2 * np.sqrt(expected)


def test_the_earlier_extract_knows_nothing_of_the_later_year(inbox, book):
    earlier = pd.read_csv(
        inbox / "policies/synthetic_book_2004-12-31.csv", parse_dates=["issue_date", "exit_date"]
    )
    assert max(earlier["issue_date"].max(), earlier["exit_date"].max()).year == 2004
    assert earlier["policy_id"].tolist() == book["policy_id"][book["issue_date"].dt.year < 2005].tolist()
    assert book["plan"].nunique() == 8
