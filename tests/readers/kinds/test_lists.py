"""Lists other than policy books."""


def test_portfolios_that_look_alike_are_doubted_and_known_words_are_not(reading):
    text = (
        "date,cohort,csm,loss_component,portfolio,profitability\n"
        "2024-12-31,2020,0,1,Other,Other\n"
        "2024-12-31,2021,0,1,other,other\n"
    )
    assert [fault.column for fault in reading(text, "ifrs17_opening").faults] == ["portfolio"]
