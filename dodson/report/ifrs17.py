"""The section on IFRS 17, laid out as its disclosures are."""

from collections.abc import Iterator
from typing import Any

from dodson.errors import percent
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import heading, shown

_SCOPE = (
    "These figures are by the general model, gross of reinsurance, with all finance expense in profit or "
    "loss. Direct participation, reinsurance held, the premium allocation approach and the OCI option are "
    "not covered."
)
_LINES = {
    "opening": "Opening liability",
    "taken_on": "Balances given, and taken on",
    "claims_and_expenses": "Incurred claims and other expenses",
    "acquisition_amortised": "Amortisation of acquisition cash flows",
    "losses_and_reversals": "Losses on onerous contracts, and reversals",
    "past_service": "Changes that relate to past service",
    "finance_expense": "Insurance finance expense",
    "acquisition_paid": "Acquisition cash flows",
    "claims_and_expenses_paid": "Claims and expenses paid, with investment components",
    "csm_released": "CSM recognised for services provided",
    "experience": "Experience adjustments",
    "new_contracts": "Contracts initially recognised",
    "changes_adjusting_csm": "Changes in estimates that adjust the CSM",
    "changes_not_adjusting_csm": "Changes in estimates that do not adjust the CSM",
    "closing": "Closing liability",
}
_SUBTOTALS = {"service": "Insurance service result", "cash": "Total cash flows"}
_ONLY_IF_ANY = ("taken_on", "exchange", "rounding")
# Each column of ifrs17_income, its sign in the profit, and its line.
_STATEMENT = (
    ("expected_service", 1, "Expected claims and expenses"),
    ("risk_adjustment_released", 1, "Risk adjustment released"),
    ("csm_released", 1, _LINES["csm_released"]),
    ("loss_released", -1, "Less the part allocated to loss components"),
    ("acquisition_amortised", 1, "Recovery of acquisition cash flows"),
    ("revenue", 1, "Insurance revenue"),
    ("claims", -1, "Incurred claims"),
    ("expenses", -1, "Other expenses"),
    ("loss_released", 1, "Less the part met by loss components"),
    ("acquisition_amortised", -1, _LINES["acquisition_amortised"]),
    ("losses_and_reversals", -1, _LINES["losses_and_reversals"]),
    ("service_expense", -1, "Insurance service expense"),
    ("service_result", 1, _SUBTOTALS["service"]),
    ("accretion", -1, "Interest accreted on the CSM"),
    ("interest", -1, "Interest on the present value, at locked-in rates"),
    ("effect_of_rates", -1, "Effect of current rates"),
    ("finance_expense", -1, _LINES["finance_expense"]),
    ("exchange", -1, "Exchange rates"),
    ("profit", 1, "Result, before investment income"),
)
_TOTALS = ("revenue", "service_expense", "service_result", "finance_expense", "profit")
_ORIGINS = {
    "actual": "actual",
    "expected": "as expected",
    "mixed": "actual in some groups and as expected in others",
}
_GROUP = ("portfolio", "cohort", "profitability", "currency")


def ifrs17(frames: Frames) -> Section:
    if not (position := next(iter(frames["ifrs17_position"]), None)):
        return Section("IFRS 17", "")
    portfolios, income, release = (
        frames[f"ifrs17_{name}"] for name in ("portfolios", "income", "csm_release")
    )
    by_group = income.only(*_GROUP, *_TOTALS, "premiums_are", "expenses_are", "acquisition_costs_are")
    opening_date = position["opening_date"]
    period = f"The period is from {opening_date}." if opening_date else "A first run has no period."
    listings = [
        Listing(
            "IFRS 17 balances",
            portfolios.with_totals("portfolio", portfolios.names[1:]),
            note=_of_balances(position),
        ),
        Listing(
            "IFRS 17 income",
            _statement(income),
            note=f"{period} Income is positive, and an expense is negative.",
        ),
        *_reconciliations(frames, 100, "Remaining coverage and incurred claims", period),
        *_reconciliations(frames, 101, "Present value, risk adjustment and CSM", period),
        Listing(
            "Expected release of the CSM",
            release.with_totals("years", release.names[1:]),
            note="Years are from the valuation date. The fall adds up to the closing CSM.",
        ),
        Listing("IFRS 17 balances by group", frames["ifrs17_groups"].in_words("profitability"), detail=True),
        Listing("IFRS 17 income by group", by_group.in_words("profitability"), note=period, detail=True),
    ]
    return Section("IFRS 17", f"{_of_the_period(position)} {_SCOPE}", listings=listings)


def _of_the_period(position: dict[str, Any]) -> str:
    if position["opening_date"] is None:
        return "This is a first run, so it has balances and no period."
    names = ("premiums", "expenses", "acquisition_costs")
    origins = "; ".join(f"{heading(name).lower()} are {_ORIGINS[position[f'{name}_are']]}" for name in names)
    return (
        f"Rolled forward from {position['opening_date']}, run {position['opening_run_id']}. Deaths, "
        f"surrenders and maturities are from the extracts; {origins}."
    )


def _of_balances(position: dict[str, Any]) -> str:
    method, level = position["risk_adjustment_method"].replace("-", " "), position["confidence"]
    return (
        f"Portfolios that are assets come to {shown(position['portfolio_assets'])}, and those that are "
        f"liabilities to {shown(position['portfolio_liabilities'])}. The risk adjustment is by {method}"
        + ("." if level is None else f", and has a one-year confidence level of {percent(level)}.")
    )


def _statement(income: Frame) -> Frame:
    lines = [each for each in _STATEMENT if income and (each[0] not in _ONLY_IF_ANY or income.total(each[0]))]
    rows = [[label, sign * income.total(name) + 0] for name, sign, label in lines]
    totals = frozenset(place for place, line in enumerate(lines) if line[0] in _TOTALS)
    return Frame(["line", "amount"], rows, totals=totals)


def _reconciliations(frames: Frames, paragraph: int, title: str, period: str) -> Iterator[Listing]:
    """The company's, and then each portfolio's if there are several."""
    parts = frames[f"ifrs17_paragraph_{paragraph}"].by("portfolio")
    listed = len(parts) if len(parts) > 2 else 1
    for (portfolio,), rows in list(parts.items())[:listed]:
        yield Listing(
            title,
            _laid_out(rows),
            note=f"Paragraph {paragraph}. {period} What raises the liability is positive.",
            detail=portfolio is not None,
            subject=[] if portfolio is None else [portfolio],
            sheet=f"Paragraph {paragraph}" + ("" if portfolio is None else " by portfolio"),
        )


def _laid_out(lines: Frame) -> Frame:
    columns = lines.without("portfolio", "section", "line").names
    rows: list[list[Any]] = []
    totals = set()
    for (section,), own in lines.by("section").items():
        for row in own:
            if row["line"] not in _ONLY_IF_ANY or any(row[name] for name in columns):
                rows.append(
                    [_LINES.get(row["line"]) or heading(row["line"]), *(row[name] for name in columns)]
                )
        if section in _SUBTOTALS:
            rows.append([_SUBTOTALS[section], *map(own.total, columns)])
        if section in (*_SUBTOTALS, "opening", "closing"):
            totals.add(len(rows) - 1)
    return Frame(["line", *columns], rows, totals=frozenset(totals))
