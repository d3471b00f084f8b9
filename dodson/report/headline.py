"""The report's first screen: what a signer needs before anything else."""

from decimal import Decimal
from typing import NamedTuple

from dodson.errors import Fault
from dodson.report.content import Frame, Frames, Listing
from dodson.report.figures import percent, shown


class Card(NamedTuple):
    title: str
    subject: str
    figure: str
    notes: list[str]
    alarming: bool = False


def cards(frames: Frames) -> list[Card]:
    books = frames["liabilities"]
    found = [
        Card("Reserves on basis", basis, shown(sum(rows["reserve"])), _about_reserves(rows, books))
        for (basis,), rows in books.by("basis").items()
    ]
    if owed := frames["settlements"]:
        notes = ["In addition to the reserves", *["Provisional"] * any(owed["provisional"])]
        found.append(Card("Owed under settlements", "", shown(sum(owed["owed"])), notes))
    for (book,), rows in frames["ruin"].by("book").items():
        methods = {row["method"]: row for row in rows}
        chance, target = methods["exact"]["ruin_probability"], methods["exact"]["target"]
        normal = percent(methods["normal"]["ruin_probability"])
        notes = [f"Exact; the normal rule gives {normal}", f"Target {percent(target)}"]
        found.append(Card("Ruin within a year, book", book, percent(chance), notes, chance > target))
    return found


def _about_reserves(rows: Frame, every: Frame) -> list[str]:
    """Books that were last valued on different dates, or never, have no change in common."""
    notes, books = [], len(set(every["book"]))
    dates = set(rows["previous_date"])
    if dates == {None}:
        notes.append("No earlier reserve to compare with")
    elif len(dates) == 1:
        notes += [
            _change(sum(rows["change_in_reserve"]), sum(rows["previous_reserve"])),
            f"since {dates.pop()}",
        ]
    else:
        notes.append("For the change, see each book below")
    if None not in rows["restated_by"] and (restated := sum(rows["restated_by"])):
        notes.append(f"{_change(restated, sum(rows['reserve']) - restated)} on the last run for this date")
    return notes + [f"Covers {len(rows)} of the {books} books"] * (len(rows) < books)


def _change(amount: Decimal | int, before: Decimal | int) -> str:
    return f"{amount:+,.2f}" + (f" ({amount / before:+.1%})" if before > 0 else "")


def liabilities(frames: Frames) -> Listing:
    note = "Bases are alternative views of the same policies: never add them together."
    return Listing("Liabilities", frames["liabilities"], note=note)


def needs_attention(frames: Frames) -> list[str]:
    """Ruin above its target, and then the run's warnings."""
    one_year = [("within a year", row) for row in frames["ruin"] if row["method"] == "exact"]
    run_off = {row["book"]: ("over the annuities' run-off", row) for row in frames["run_off_ruin"]}
    breaches = [
        f"Book {row['book']!r}: the chance of ruin {when} is {percent(row['ruin_probability'])}, above the "
        f"target of {percent(row['target'])}. It has capital of {shown(row['capital'])}"
        + ("." if row["required_capital"] is None else f", and needs {shown(row['required_capital'])}.")
        for when, row in [*one_year, *run_off.values()]
        if row["ruin_probability"] > row["target"]
    ]
    return breaches + [
        f"{step}: {Fault(reason.removesuffix('.'), '', *place)}"
        for step, *place, reason in frames["warnings"].rows
    ]
