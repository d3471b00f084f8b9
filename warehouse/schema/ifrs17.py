"""IFRS 17's general model."""

from functools import partial

from warehouse.schema.model import BASIS, BOOK, POLICY_ID, Column, Table, date, money, number, text, whole

_table = partial(Table, added=True)
_GROUP = (
    text("portfolio", "By default the plan, or else the product."),
    whole("cohort", "The calendar year of issue; or the last, for an older group that spans several."),
    text("profitability", "At recognition: onerous, safely_profitable or remaining."),
    text(
        "currency",
        "The group's own; NULL with no [currency]. Amounts are in the reporting one.",
        optional=True,
    ),
)
_PV = money("pv", "The present value of future cash flows, at current rates.")
_RISK_ADJUSTMENT = money("risk_adjustment", "For non-financial risk.")
_CSM = money("csm", "The contractual service margin.")
_BALANCES = (
    _PV,
    _RISK_ADJUSTMENT,
    _CSM,
    money("loss_component", "The part of pv + risk_adjustment that has been expensed as a loss."),
    money("liability", "pv + risk_adjustment + csm. If it is negative, it is an asset."),
)
_CONFIDENCE = number("confidence", "The risk adjustment's one-year confidence level.", optional=True)
_REVENUE = money("revenue", "Insurance revenue.")
_SERVICE_EXPENSE = money("service_expense", "Insurance service expense.")
_FINANCE_EXPENSE = money("finance_expense", "Insurance finance expense. Income is negative.")
_EXCHANGE = money("exchange", "What exchange rates added to the liability.")
_PROFIT = money(
    "profit", "revenue − service_expense − finance_expense − exchange. It has no investment income."
)
_LINE = (
    whole("line_order", "From 1."),
    text("section", "opening, taken_on, service, investment, finance, cash, rounding or closing."),
    text("line", "The lines before `closing` add up to it. One that raises the liability is positive."),
)
_TOTAL = money("total", "Of the three columns.")


def _origins(words: str) -> list[Column]:
    return [text(f"{name}_are", words) for name in ("premiums", "expenses", "acquisition_costs")]


TABLES: tuple[Table, ...] = (
    _table(
        "ifrs17_position",
        "The company's IFRS 17 totals, in one row.",
        (
            BASIS,
            date("opening_date", "Where the period starts. NULL in a first run.", optional=True),
            text("opening_run_id", "The run that it rolls from.", optional=True),
            whole("groups", "Those that had policies in the period."),
            *_BALANCES,
            money("portfolio_assets", "The portfolios whose liability is negative, as a positive amount."),
            money("portfolio_liabilities", "The other portfolios."),
            text("risk_adjustment_method", "cost-of-capital or confidence-level."),
            _CONFIDENCE,
            *(_REVENUE, _SERVICE_EXPENSE, _FINANCE_EXPENSE, _EXCHANGE, _PROFIT),
            *_origins("actual, expected, or mixed if that differs between groups."),
        ),
    ),
    _table(
        "ifrs17_balances",
        "Each group of contracts at the valuation date. One that ended in the period has zeros.",
        (
            *_GROUP,
            *_BALANCES,
            number("policies", "In force."),
            money(
                "unamortised_acquisition", "Acquisition costs that are still to be amortised. It is a memo."
            ),
            money("life_capital", "The group's own life underwriting capital."),
            _CONFIDENCE,
            number("exchange_rate", "Units of the reporting currency for one of the group's."),
        ),
    ),
    _table(
        "ifrs17_income",
        "Each group's revenue and expenses for the period, with their parts.",
        (
            *_GROUP,
            money(
                "expected_service", "In revenue: expected claims and expenses, without investment components."
            ),
            money("risk_adjustment_released", "In revenue."),
            money("csm_released", "In revenue."),
            money("acquisition_amortised", "In both revenue and service expense."),
            money("loss_released", "The loss component's run-off, which is taken off both."),
            _REVENUE,
            money("claims", "In service expense: actual claims, without investment components."),
            money("expenses", "In service expense: all but acquisition costs."),
            money("losses_and_reversals", "In service expense: those of onerous groups."),
            _SERVICE_EXPENSE,
            money("service_result", "revenue − service_expense."),
            money("accretion", "In finance expense: interest on the CSM, at the locked-in rates."),
            money("interest", "In finance expense: interest on the present value, at the locked-in rates."),
            money(
                "effect_of_rates", "In finance expense: the change in what current rates add to that value."
            ),
            *(_FINANCE_EXPENSE, _EXCHANGE, _PROFIT),
            money("premiums", "Received."),
            money("acquisition_costs", "Paid."),
            money("investment_components", "Paid."),
            *_origins("actual if a source gave them, or else expected: as they fell due on the basis."),
            number("coverage_units", "Those of the period: amounts in the group's currency, times years."),
            number("later_coverage_units", "Those still expected."),
        ),
    ),
    _table(
        "ifrs17_paragraph_100",
        "Each group's reconciliation of remaining coverage and incurred claims.",
        (
            *_GROUP,
            *_LINE,
            money("remaining_coverage", "The liability for it, without the loss component."),
            money("loss_component", "Of the liability for remaining coverage."),
            money("incurred_claims", "The liability for them, which opens and closes at zero."),
            _TOTAL,
        ),
    ),
    _table(
        "ifrs17_paragraph_101",
        "Each group's reconciliation of the measurement components.",
        (*_GROUP, *_LINE, _PV, _RISK_ADJUSTMENT, _CSM, _TOTAL),
    ),
    _table(
        "ifrs17_controls",
        "What each group's controls found. A run that fails one is not published.",
        (
            *_GROUP,
            money("opening_differs_by", "From the opening run's published balances. It must be 0."),
            money("reconciliations_differ_by", "In the total of any section. It must be 0."),
            money("rounding", "The largest amount in a `rounding` line."),
            money(
                "allowed_rounding", "0.12, and half a cent for each policy's row at each of the two dates."
            ),
        ),
    ),
    _table(
        "ifrs17_csm_release",
        "When each group's CSM is expected to be released. The releases, less the accretion, add up to it.",
        (
            *_GROUP,
            whole("year", "From the valuation date. The first is 1."),
            number("coverage_units", "Those expected in the year."),
            money("accretion", "At the locked-in rates."),
            money("release", "To revenue."),
            money("closing_csm", "At the year's end."),
        ),
        bulky=True,
    ),
    _table(
        "ifrs17_locked_in",
        "Each group's locked-in curve. Forwards are constant between terms, and the last spot rate goes on.",
        (
            *_GROUP,
            date("curve_date", "Terms count from the end of this day."),
            number("term", "In years. A flat rate has one row."),
            number("rate", "The yearly spot rate."),
        ),
        bulky=True,
    ),
    _table(
        "ifrs17_policies",
        "The group of each policy in force.",
        (BOOK, POLICY_ID, *_GROUP, money("pv", "Its reserve on the basis.")),
        bulky=True,
    ),
)
