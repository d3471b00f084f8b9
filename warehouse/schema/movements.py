"""What changed since the previous valuation date: in the reserves, and in the policies."""

from warehouse.schema.model import (
    BASIS,
    BOOK,
    PLAN,
    POLICY_ID,
    PRODUCT,
    Table,
    date,
    money,
    number,
    text,
    whole,
)

_SINCE = (
    text("previous_run_id", "The run that counted for the previous date: its closed run, or else its last."),
    date("previous_as_of", "That date."),
)
_ORDER = whole("step_order", "The step's place in the analysis.")
_EXIT_PARTS = {
    "expected": "The reserves that the old basis expected deaths and lapses to release",
    "deaths": "Less those that deaths released",
    "surrenders": "Less those that surrenders released",
    "lapses": "Less those that lapses released",
    "vanished": "Less those of policies that vanished",
    "other": "Less any others, such as those of early maturities",
}

TABLES: tuple[Table, ...] = (
    Table(
        "movements",
        "From the reserve at the previous valuation date to today's. The steps before closing sum to it. "
        "On the step `exits` alone, the six columns that start with `exits_` sum to its amount.",
        (
            BOOK,
            BASIS,
            PRODUCT,
            *_SINCE,
            _ORDER,
            text(
                "step",
                "opening, unwinding, expected_cash_flow, new_business, exits, data_changes, surplus, "
                "mortality_change, interest_change, inflation_change, other_assumptions, floor, "
                "exchange (only with a [currency]), residual or closing.",
            ),
            money("amount", "The step's effect on the reserve."),
            PLAN,
            *(
                money(f"exits_{name}", f"{meaning}.", optional=True, formerly="NULL")
                for name, meaning in _EXIT_PARTS.items()
            ),
        ),
    ),
    Table(
        "policy_movements",
        "From the policies valued at the previous date to today's. The steps before closing sum to it.",
        (
            BOOK,
            PRODUCT,
            PLAN,
            *_SINCE,
            _ORDER,
            text(
                "step",
                "opening, new, reinstated, appeared, deaths, paying_after_death, surrenders, lapses, "
                "maturities, made_paid_up, altered, vanished, exchange (only with a [currency]) or closing.",
            ),
            number("policies", "The step's effect on their number. Exits are negative."),
            money("sum_assured", "Its effect on the sums assured."),
            money("annuity", "Its effect on the yearly annuities."),
            number("policies_affected", "How many it concerns, such as those that were made paid-up."),
        ),
        added=True,
    ),
    Table(
        "policy_changes",
        "Each policy that vanished, appeared with an old issue date, or changed: a row for each change.",
        (
            BOOK,
            POLICY_ID,
            PLAN,
            *_SINCE,
            text("change", "vanished, appeared, or the column that changed, such as sex or sum_assured."),
            text("previous_value", "For one policy, in its own currency.", optional=True),
            text("value", "Today's. For a policy that appeared, its issue date.", optional=True),
            text("source_file", "Its file: today's or, if it vanished, the earlier one."),
            whole("source_line", "Its line in that file."),
        ),
        bulky=True,
        added=True,
    ),
)
