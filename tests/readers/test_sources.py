import io

import numpy as np
import pandas as pd
import pytest

from dodson.readers import combine

BOOK = "policy_id,product,sex,issue_date,issue_age,sum_assured"


@pytest.fixture
def combined(reading):
    """As in a run, each file's rows pass through Parquet."""

    def of(kind, *texts):
        parts = [pd.read_parquet(io.BytesIO(reading(text, kind).rows.to_parquet())) for text in texts]
        return combine(kind, list(zip("abcd", parts, strict=False)))

    return of


def test_later_files_add_years_and_revise_rates(combined):
    found = combined(
        "returns", "year,rate\n2001,0.1\n2002,0.2\n2003,0.3\n", "year,rate\n2002,0.2\n2003,0.25\n2004,0.1\n"
    )
    expected = [[2001, 0.1, "a"], [2002, 0.2, "b"], [2003, 0.25, "b"], [2004, 0.1, "b"]]
    assert found.rows[["year", "rate", "source_file"]].to_numpy().tolist() == expected
    (revision,) = found.findings
    assert (revision.file, revision.line) == ("b", 3)
    assert revision.problem == "Revises the rate of year 2003 from 0.3 (a) to 0.25"


def test_a_census_is_revised_age_by_age(combined):
    found = combined("mortality", "age,qx\n40,0.1\n41,0.2\n42,0.3\n", "age,qx\n41,0.25\n", "age,qx\n43,0.4\n")
    assert (found.rows["qx"].tolist(), len(found.findings)) == ([0.1, 0.25, 0.3, 0.4], 1)


def test_a_census_on_other_groups_replaces_the_earlier_whole(combined):
    first = "year,age,qx\n2000,0,0.1\n2000,1-4,0.1\n2000,5-9,0.1\n2005,0-4,0.3\n"
    found = combined("mortality", first, "year,age,qx\n2000,0-4,0.2\n")
    assert found.rows[["year", "qx"]].to_numpy().tolist() == [[2000, 0.2], [2005, 0.3]]
    assert "Replaces all of year 2000 in a" in found.findings[0].problem


def test_deaths_and_exposure_both_survive_and_are_revised_apart(combined):
    deaths, exposure = "age,deaths\n0-4,10\n5-9,20\n", "age,exposure\n0,100\n1-4,400\n5-9,500\n"
    found = combined("mortality", deaths, exposure, "age,deaths\n5-9,25\n")
    assert found.rows["deaths"].dropna().tolist() == [10, 25]
    assert found.rows["exposure"].dropna().tolist() == [100, 400, 500]
    assert [revision.column for revision in found.findings] == ["deaths"]


def test_revised_deaths_keep_their_exposure_and_leave_no_stale_rate(combined):
    rows = combined("mortality", "age,deaths,exposure\n40,1,100\n41,2,200\n", "age,deaths\n41,3\n").rows
    assert (rows["deaths"].dropna().tolist(), rows["exposure"].dropna().tolist()) == ([1, 3], [100, 200])
    assert rows["qx"].isna().all()


def test_rates_replace_counts_whole(combined):
    rows = combined("mortality", "age,deaths,exposure\n40,1,100\n41,2,200\n", "age,qx\n40,0.1\n41,0.2\n").rows
    np.testing.assert_array_equal(rows[["qx", "deaths"]], [[0.1, np.nan], [0.2, np.nan]])


def test_a_book_in_parts(combined):
    first = (
        f"{BOOK},status,escalation\n1,whole_life,M,2001-01-01,30,5,active,\n"
        "2,whole_life,M,2001-01-01,30,5,,\n"
    )
    second = f"{BOOK},timing\n3,whole_life,F,2001-01-01,30,5,\n1,whole_life,F,2001-01-01,30,5,\n"
    found = combined("policies", first, second)
    assert found.rows[["policy_id", "source_file", "indexed"]].to_numpy().tolist() == [
        ["2", "a", False],
        ["3", "b", False],
    ]
    assert list(found.rows["timing"].cat.categories) == ["advance", "arrears"]
    assert (found.rows["status"].dtype, found.rows["issue_date"].dtype) == ("category", "datetime64[s]")
    assert [(fault.file, fault.line, fault.value) for fault in found.faults] == [("a", 2, "1"), ("b", 3, "1")]
