"""The sections on what changed since the previous valuation: in the policies, and in the reserves."""

from collections.abc import Iterator, Sequence

from dodson.report.bars import DIRECTIONS, NET, Bar, bar_chart, direction
from dodson.report.content import ALL_BOOKS, Frame, Frames, Listing, Section
from dodson.report.figures import Unit, heading
from dodson.report.plot import Chart

_BALANCES = ("opening", "closing")
_MOVED = ("policies", "sum_assured", "annuities_a_year")


def policies(frames: Frames) -> Section:
    text = (
        "From the policies valued at the previous date to those valued now. Those that left are at their "
        "opening amounts. Steps that no policy took are left out."
    )
    listings = [
        Listing(
            "Policy reconciliation",
            _added_up(rows, (*_MOVED, "policies_affected")).without_zeros(*_MOVED[1:]),
            subject=subject,
        )
        for subject, rows in _by_book(frames["policy_movements"])
    ]
    changed = frames["changed_policies"].in_words("change")
    listings += [
        Listing("Changes to policies", frames["policy_changes"].in_words("change")),
        Listing("Policies that changed", changed, note="Up to 20 are listed for each change.", detail=True),
    ]
    return Section("Reconciliation", text, listings=listings)


def movement(frames: Frames) -> Section:
    steps = frames["movements"]
    charts = [waterfall(key, rows) for key, rows in steps.by("book", "basis").items()]
    listings = [
        Listing("Movement", _by_basis(rows).with_balances(), subject=subject)
        for subject, rows in _by_book(steps)
    ]
    for subject, rows in _by_book(frames["exits"]):
        causes = _in_order(rows).across("cause", "basis", "amount")
        listings.append(
            Listing("Exits by cause", causes.with_totals("cause", causes.names[1:]), subject=subject)
        )
    for key, rows in frames["plan_movements"].in_words("plan").by("book", "basis").items():
        plans = rows.without("book", "basis")
        frame = plans.with_totals("plan", plans.names[1:])
        listings.append(Listing("Movement by plan", frame, subject=key, detail=True))
    text = (
        "From the reserve at the previous valuation date to today's. Steps of zero are left out. "
        "Exits are the reserves that were expected to be released, less those that were."
    )
    return Section("Movement", text, charts, listings)


def _by_book(rows: Frame) -> Iterator[tuple[list[str], Frame]]:
    """Each book from each opening date, and then all together, if they have the same date and bases."""
    books = rows.by("book", "previous_date")
    for (book, day), own in books.items():
        yield [book, f"since {day}"], own
    shapes = {
        (day, *sorted(set(own["basis"] if "basis" in own.names else ()))) for (_, day), own in books.items()
    }
    if len(books) > 1 and len(shapes) == 1:
        yield [ALL_BOOKS, f"since {rows['previous_date'][0]}"], rows


def _in_order(rows: Frame) -> Frame:
    return Frame(rows.names, sorted(rows.rows, key=lambda row: row[rows.names.index("step_order")]))


def _added_up(rows: Frame, measures: tuple[str, ...]) -> Frame:
    steps = [[step, *map(own.total, measures)] for (step,), own in _in_order(rows).by("step").items()]
    return Frame(["step", *measures], steps).in_words("step").with_balances()


def _by_basis(rows: Frame) -> Frame:
    return _in_order(rows).across("step", "basis", "amount").in_words("step")


def waterfall(subject: Sequence[str], steps: Frame) -> Chart:
    """Measured from the opening reserve, beside which most steps would be too thin to see."""
    amounts = dict(zip(steps["step"], steps.floats("amount"), strict=True))
    opening, closing = map(amounts.pop, _BALANCES)
    bars, level = {}, 0.0
    for step, amount in amounts.items():
        if amount:
            bars[heading(step)] = [Bar(level, amount, direction(amount))]
        level += amount
    bars[NET] = [Bar(0, closing - opening, NET)]
    unit = Unit.of(bar.start + bar.amount for (bar,) in bars.values())
    measure = f"Change in reserve, from {unit.rounded(opening)} to {unit.rounded(closing)}"
    return bar_chart(
        f"Movement since {steps['previous_date'][0]}", subject, measure, bars, colours=DIRECTIONS
    )
