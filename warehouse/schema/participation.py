"""Settlements and surplus."""

from warehouse.schema.model import BOOK, POLICY_ID, STATUS, Column, Table, flag, money, number, text, whole

_YEAR = whole("year", "The calendar year in which the policy year starts.")
_RETURN = number("actual_return", "The fund's return in that year.")
_ADJUSTED = number("adjusted_rate", "The return after the band's floor and management's share.")
_PROVISIONAL = flag("provisional", "Whether it stops short, because the latest return is not yet published.")
_SCHEME = text("scheme", "bonus, accumulation, shortening or premium_reduction.")
_BALANCES = (
    money("balance_actual", "Technical less real cost, accumulated at the actual returns."),
    money("balance_adjusted", "The same at the adjusted rates: the policyholder's balance."),
)
_SHARES = (
    money("management_balance", "balance_actual − balance_adjusted, or management_earned − floor_cost."),
    money("management_earned", "balance_actual less the balance with the ceiling alone applied."),
    money("floor_cost", "What the band's floor added to the policyholder's balance."),
    money("base_amount", "What the contract paid on exit: sum assured, cash value or maturity benefit."),
    money("settlement", "base_amount + balance_adjusted, the balance floored at zero if so configured."),
    money("owed", "The settlement of an active policy. Zero after an exit."),
)
_STUDY = (text("study", "The study's name in the config."), _SCHEME, number("guaranteed_rate", "Priced at."))


def _estimate(name: str, meaning: str, simulated_only: bool = True) -> tuple[Column, Column]:
    return (
        number(name, f"{meaning}.", optional=simulated_only),
        number(f"{name}_se", "Its standard error. NULL in a deterministic study.", optional=True),
    )


TABLES: tuple[Table, ...] = (
    Table(
        "adjusted_rates",
        "Each year's return against the band.",
        (
            BOOK,
            whole("year", "Calendar year."),
            _RETURN,
            number("band_floor", "The least rate credited."),
            number("band_ceiling", "Management shares in the return above this."),
            _ADJUSTED,
        ),
    ),
    Table(
        "settlements",
        "Each policy whose participation is settlement.",
        (
            BOOK,
            POLICY_ID,
            STATUS,
            text("method", "yearly-cost, level-premium or contribution."),
            whole("years", "Policy years accounted for: the completed ones, and the year of death."),
            _PROVISIONAL,
            *_BALANCES,
            *_SHARES,
        ),
        bulky=True,
    ),
    Table(
        "settlement_statements",
        "Each settlement year by year. A balance is the last plus technical less real cost, with interest.",
        (
            BOOK,
            POLICY_ID,
            whole("policy_year", "From 1."),
            _YEAR,
            whole("age", "Attained age."),
            number("technical_qx", "The pricing basis's death rate."),
            number("actual_qx", "The actual death rate."),
            _RETURN,
            _ADJUSTED,
            money("technical_cost", "The year's cost at its start, on the pricing basis."),
            money("actual_cost", "On actual mortality and the actual return."),
            money("adjusted_cost", "On actual mortality and the adjusted rate."),
            *_BALANCES,
        ),
        bulky=True,
    ),
    Table(
        "settlement_totals",
        "The rows of settlements, summed for each book.",
        (BOOK, whole("policies", "Rows summed."), _PROVISIONAL, *_BALANCES, *_SHARES),
    ),
    Table(
        "surplus_allocations",
        "Each policy with a surplus scheme, as at its last anniversary in force.",
        (
            BOOK,
            POLICY_ID,
            _SCHEME,
            STATUS,
            whole("years", "Policy years whose surplus has been allotted."),
            _PROVISIONAL,
            money("surplus_to_date", "All surplus allotted, without interest."),
            money("sum_assured", "With bonuses."),
            money("bonus", "The part of the sum assured that surplus bought."),
            money("account", "The accumulation account, or what shortening has carried forward."),
            whole("term", "After any shortening. NULL for life.", optional=True),
            money("premium", "The yearly net premium after any reduction."),
            money("cash_paid", "Surplus paid out in cash, as past a zero premium."),
            money(
                "liability",
                "The net reserve on the pricing basis, allotments included. Never add it to reserves.",
            ),
        ),
        bulky=True,
    ),
    Table(
        "surplus_sources",
        "Where the surplus of policies with a scheme came from, over the policy years that are complete.",
        (
            BOOK,
            _YEAR,
            number("policy_years", "Policies in force at the start of those policy years."),
            _RETURN,
            number("credited_rate", "The rate credited, never below the guarantee."),
            money("premiums", "Net premiums, valued at the start of the policy year."),
            money("benefits", "Claims, cash values, maturities and cash surplus, at its end."),
            money("closing_liability", "Reserves and accounts at its end."),
            money("interest", "The return beyond the guarantee on reserves and premiums, and on accounts."),
            money("mortality", "Expected less actual death strain, with accounts released by death."),
            money("surrender", "Liabilities released by surrenders and lapses, less what was paid."),
            money("surplus", "interest + mortality + surrender."),
            money("allotted", "Surplus given to policyholders."),
            money("retained", "surplus − allotted."),
        ),
    ),
    Table(
        "surplus_studies",
        "The four schemes on one pool and the same paths, at each point of a study's grid.",
        (
            *_STUDY,
            number("volatility", "Of the assets. NULL in a deterministic study.", optional=True),
            number("participation", "The buffer rule's share. NULL at fixed credited rates.", optional=True),
            whole("paths", "Paths simulated, or 1."),
            number("premium", "One policy's yearly net premium, as issued."),
            money(
                "pv_premiums",
                "The pool's premiums, at the risk-free rate or, if deterministic, the guarantee.",
            ),
            money("pv_unreduced_premiums", "The same before any premium reduction."),
            money("pv_benefits", "Deaths, lapses and maturities, with bonuses and accounts."),
            money("pv_refunds", "Surplus paid in cash, past a zero premium."),
            number("benefit_ratio", "(pv_benefits + pv_refunds) / pv_premiums."),
            *_estimate(
                "net_present_value", "Benefits and refunds less premiums, for one policy at issue", False
            ),
            *_estimate(
                "shortfall_probability", "The chance that assets are below liabilities at any year end"
            ),
            *_estimate("expected_shortfall", "The pool's largest year-end deficit, averaged over all paths"),
        ),
    ),
    Table(
        "surplus_study_years",
        "A deterministic study at each year end. Amounts are for one surviving policy.",
        (
            *_STUDY,
            whole("policy_year", "From 1."),
            number("deaths", "In the year."),
            number("lapses", "In the year."),
            number("in_force", "Policies left."),
            number("credited_rate", "For the year."),
            money("surplus", "Its share of the pool's surplus."),
            money("reserve", "With what surplus has bought, but not the account."),
            money("sum_assured", "With bonuses."),
            money("account", "The account, or what shortening carries forward."),
            whole("term", "After any shortening."),
            money("premium", "After any reduction."),
        ),
    ),
)
