"""Policies, their reserves, and the analyses of the reserves."""

from warehouse.schema.model import (
    BASIS,
    BOOK,
    POLICY_ID,
    PRODUCT,
    STATUS,
    Column,
    Table,
    date,
    flag,
    mapping,
    money,
    number,
    text,
    whole,
)

_FLOWS = {
    "premiums": "Premiums that the reserve credits",
    "death_benefits": "Death claims",
    "annuities": "Annuity payments",
    "maturities": "Maturity benefits",
    "surrenders": "Cash values paid on lapse",
    "surplus_accounts": "Surplus accounts, at face value in period 1",
    "expenses": "Expenses",
    "commission": "Commission",
    "net_outgo": "All payments less premiums",
}
_BUSINESS = text("business", "assurance or annuity.")
_EXPERIENCE: tuple[Column, ...] = (
    number("exposure", "Policy years lived."),
    number("actual_deaths", "Policies that ended in death."),
    number("expected_deaths", "Exposure × the basis's central death rate."),
    number("ratio", "Actual over expected deaths. NULL if none was expected.", optional=True),
    number("ratio_low", "The lower end of its exact Poisson interval.", optional=True),
    number("ratio_high", "The upper end.", optional=True),
    money("actual_amount", "Sums assured, or yearly annuities, of those who died, as issued."),
    money("expected_amount", "The same amounts × expected deaths."),
    number("amount_ratio", "Actual over expected amounts.", optional=True),
    number("amount_ratio_low", "The lower end of its interval, allowing for unequal sums.", optional=True),
    number("amount_ratio_high", "The upper end.", optional=True),
)

TABLES: tuple[Table, ...] = (
    Table(
        "policies",
        "Every policy that was accepted, in force or not.",
        (
            BOOK,
            POLICY_ID,
            PRODUCT,
            text("sex", "M or F."),
            date("issue_date", "As given, or counted back from the duration."),
            whole("issue_age", "As given, or from the birth date."),
            whole("term", "Years of benefit, as issued. NULL for life.", optional=True),
            money("sum_assured", "As issued; for a pure endowment, the maturity benefit."),
            money("annuity", "A year, as issued."),
            number("count", "How many policies the row stands for. Amounts are multiplied by it."),
            text("participation", "none, settlement or a surplus scheme."),
            STATUS,
            date("exit_date", "As recorded, even if after the valuation date.", optional=True),
            flag("valued", "Whether it has a row in reserves."),
            text("line", "The line of business.", optional=True),
            text("source_file", "The file that it came from."),
            whole("source_line", "Its line in that file."),
            mapping("extra", "The file's other columns, as text: extra['branch'].", optional=True),
        ),
        bulky=True,
    ),
    Table(
        "policy_totals",
        "Every policy that was accepted, counted by its state.",
        (
            BOOK,
            STATUS,
            flag("valued", "Whether they have rows in reserves."),
            whole("rows", "Rows of the book."),
            number("policies", "The sum of their counts."),
            money("sum_assured", "As issued."),
            money("annuity", "A year, as issued."),
        ),
    ),
    Table(
        "reserves",
        "Each policy in force, on each valuation basis.",
        (
            BOOK,
            BASIS,
            POLICY_ID,
            PRODUCT,
            money(
                "net_premium", "Yearly (or single) premium by equivalence on the pricing basis, as issued."
            ),
            money("gross_premium", "The same with the pricing basis's expenses."),
            money("valuation_premium", "The yearly premium that this reserve credits."),
            money("pv_benefits", "Present value of benefits, with cash values, bonuses and accounts."),
            money("pv_expenses", "Present value of expenses."),
            money("pv_commission", "Present value of commission."),
            money("pv_premiums", "Present value of the valuation premiums."),
            money("floor_adjustment", "What the basis's floor added."),
            money("reserve", "Benefits + expenses + commission − premiums + floor_adjustment."),
        ),
        bulky=True,
    ),
    Table(
        "reserve_totals",
        "The rows of reserves, summed by product.",
        (
            BOOK,
            BASIS,
            PRODUCT,
            number("policies", "The sum of their counts."),
            money("reserve", "The total."),
        ),
    ),
    Table(
        "reserve_variances",
        "Variances of present values, without expenses. A row's policies count as independent.",
        (
            BOOK,
            BASIS,
            POLICY_ID,
            PRODUCT,
            number("benefits_variance", "Of the present value of benefits."),
            number("premiums_variance", "Of the present value of premiums."),
            number("loss_variance", "Of benefits less premiums."),
        ),
        bulky=True,
    ),
    Table(
        "cash_flows",
        "Expected payments. The sum of pv_net_outgo is that of reserve − floor_adjustment, but for rounding.",
        (
            BOOK,
            BASIS,
            PRODUCT,
            whole("period", "From 1, counted from the valuation date. One with no payment has no row."),
            whole("period_months", "The length of a period: 12, or 1 in a monthly projection."),
            *(money(name, f"{meaning}.") for name, meaning in _FLOWS.items()),
            *(
                money(f"pv_{name}", f"Present value of {name}, each payment from its own date.")
                for name in _FLOWS
            ),
        ),
    ),
    Table(
        "sensitivities",
        "The reserve under each shock to the valuation basis, with premiums unchanged.",
        (
            BOOK,
            BASIS,
            text("sensitivity", "The shock's name."),
            PRODUCT,
            money("base_reserve", "Before the shock."),
            money("reserve", "After it."),
            money("change", "After less before."),
        ),
    ),
    Table(
        "movements",
        "From the reserve at the previous valuation date to today's. The steps before closing sum to it.",
        (
            BOOK,
            BASIS,
            PRODUCT,
            text("previous_run_id", "The last successful run for the latest earlier date."),
            date("previous_as_of", "That date."),
            whole("step_order", "The step's place in the analysis."),
            text(
                "step",
                "opening, unwinding, expected_cash_flow, new_business, exits, data_changes, surplus, "
                "mortality_change, interest_change, inflation_change, other_assumptions, floor, residual "
                "or closing.",
            ),
            money("amount", "The step's effect on the reserve."),
        ),
    ),
    Table(
        "experience",
        "Actual against expected deaths of single-life policies, by age band, sex and calendar year.",
        (
            BOOK,
            BASIS,
            _BUSINESS,
            text("sex", "M or F."),
            whole("year", "Calendar year."),
            whole("age_from", "The band's first attained age."),
            whole("age_to", "Its last."),
            *_EXPERIENCE,
        ),
    ),
    Table(
        "experience_totals",
        "The same over all ages, sexes and years.",
        (BOOK, BASIS, _BUSINESS, *_EXPERIENCE),
    ),
    Table(
        "longevity_costs",
        "Each annuity's benefits at the basis's interest: on the static pricing table, and on the basis's "
        "generational one.",
        (
            BOOK,
            BASIS,
            POLICY_ID,
            money(
                "static_value",
                "Today's annuity held level, on the pricing table, if that has the ages.",
                optional=True,
            ),
            money("generational_value", "The same on the generational table."),
            number("ratio", "Generational over static.", optional=True),
            money("static_indexed_value", "Rising with the basis's inflation, if it has any.", optional=True),
            money("generational_indexed_value", "The same on the generational table.", optional=True),
            number("indexed_ratio", "Generational over static, both indexed.", optional=True),
        ),
        bulky=True,
    ),
)
