"""Lists other than policy books."""

import pytest


@pytest.mark.parametrize("columns", [["portfolio", "profitability"], ["profitability", "portfolio"]])
def test_warnings_come_in_the_order_of_the_columns(reading, columns):
    text = (
        f"date,cohort,csm,loss_component,{','.join(columns)}\n"
        "2024-12-31,2020,0,1,Other,Other\n"
        "2024-12-31,2021,0,1,other,other\n"
    )
    assert [warning.column for warning in reading(text, "ifrs17_opening").warnings] == columns
