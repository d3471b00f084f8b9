"""The report's first screen: what a signer needs before anything else."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from dodson.config.root import Config
from dodson.errors import percent
from dodson.report.content import Frame, Frames, Listing, RunFacts
from dodson.report.figures import shown

_AMOUNTS = ("policies", "reserve", "settlements_owed", "total_liabilities")
_CHANGES = ("previous_reserve", "change_in_reserve")


class Card(NamedTuple):
    title: str
    subject: str
    figure: str
    notes: list[str]
    alarming: bool = False


def cards(run: RunFacts, config: Config, frames: Frames) -> list[Card]:
    books, since = frames["liabilities"], "the signed figure" if run.close else "the last run for this date"
    found = [
        Card(
            title, subject, shown(rows.total("reserve")), _about_reserves(rows, len(books.by("book")), since)
        )
        for title, subject, rows in _views(books)
    ]
    if in_force := _on_first_bases(config, frames["in_force"]):
        found += _in_force(in_force)
    if owed := frames["settlements"]:
        notes = ["In addition to the reserves"]
        if any(owed["provisional"]):
            notes.append("Provisional")
        found.append(Card("Owed under settlements", "", shown(sum(owed["owed"])), notes))
    found += [*_ifrs17(frames), *_capital(frames)]
    for (book,), rows in frames["ruin"].by("book").items():
        methods = {row["method"]: row for row in rows}
        chance, target = methods["exact"]["ruin_probability"], methods["exact"]["target"]
        normal = percent(methods["normal"]["ruin_probability"])
        notes = [f"Exact; the normal rule gives {normal}", f"Target {percent(target)}"]
        found.append(Card("Ruin within a year, book", book, percent(chance), notes, chance > target))
    return found


def liabilities(run: RunFacts, frames: Frames) -> list[Listing]:
    """Each book and the company; and, for a restatement, the signed figures beside its own."""
    rows = _with_company_totals(frames["liabilities"])
    note = "Bases are alternative views of the same policies: never add them together."
    found = [
        Listing("Liabilities", rows.only("book", "basis", *_AMOUNTS, "previous_date", *_CHANGES), note=note)
    ]
    if run.close and run.standing != "Closed":
        beside = rows.only("book", "basis", "signed_reserve", "reserve", "restated_by")
        found.append(Listing("Against the signed figures", beside, note=f"Signed on run {run.close.run_id}."))
    return found


def _views(books: Frame) -> Iterator[tuple[str, str, Frame]]:
    """The reserves on each basis. Where no basis covers every book, also the company's on their first."""
    bases = books.by("basis")
    if books and all(len(rows) < len(books.by("book")) for rows in bases.values()):
        yield "Reserves, each book on its first basis", "", books.by("is_first")[True,]
    yield from (("Reserves on basis", basis, rows) for (basis,), rows in bases.items())


def _on_first_bases(config: Config, rows: Frame) -> Frame:
    first = [list(row.values()) for row in rows if row["basis"] == config.books[row["book"]].bases[0]]
    return Frame(rows.names, first)


def _with_company_totals(books: Frame) -> Frame:
    totals = []
    for _, basis, rows in _views(books):
        if len(rows) > 1:
            dates = set(rows["previous_date"])
            complete = [name for name in ("signed_reserve", "restated_by") if None not in rows[name]]
            cells = {name: rows.total(name) for name in (*_AMOUNTS, *complete)}
            if len(dates) == 1:
                cells |= {name: rows.total(name) for name in _CHANGES} | {"previous_date": dates.pop()}
            label = "Company total" if len(rows) == len(books.by("book")) else f"Total of {len(rows)} books"
            cells |= {"book": label, "basis": basis or "Each book's first"}
            totals.append([cells.get(name) for name in books.names])
    return books.above(totals)


def _in_force(rows: Frame) -> list[Card]:
    held = {"sum_assured": "Sums assured {}", "annuities_a_year": "Annuities {} a year"}
    amounts = [text.format(shown(rows.total(name))) for name, text in held.items() if rows.total(name)]
    premiums, priced = rows.total("premiums_a_year"), rows.total("premiums_from_pricing")
    if priced == premiums:
        note = "From the pricing basis, as the extract has none"
    elif priced == 0:
        note = "Office premiums"
    else:
        note = f"Of which {shown(priced)} is from the pricing basis"
    return [
        Card("Policies valued", "", shown(rows.total("policies")), amounts),
        Card("Premiums in force, a year", "", shown(premiums), [note] if premiums else []),
    ]


def _capital(frames: Frames) -> Iterator[Card]:
    """Net of reinsurance."""
    for row in frames["capital_position"].by("reinsurance").get(("net",), ()):
        notes = []
        if row["left_out"]:
            notes.append(f"Not given, and left out: {len(row['left_out'].split(', '))} of its inputs")
        if row["second_hand"]:
            notes.append("Some parameters are second-hand")
        yield _cover("Solvency capital requirement", row["SCR"], row["SCR ratio"], notes)
    for row in frames["simple_margin"].by("reinsurance").get(("net",), ()):
        yield _cover("Solvency margin", row["margin"], row["ratio"], [])


def _ifrs17(frames: Frames) -> Iterator[Card]:
    for row in frames["ifrs17_position"]:
        notes = [f"CSM {shown(row['csm'])}", f"Loss component {shown(row['loss_component'])}"]
        yield Card("IFRS 17 liability", "", shown(row["liability"]), notes)


def _cover(title: str, required: Decimal, ratio: float | None, notes: list[str]) -> Card:
    if ratio is None:
        return Card(title, "", shown(required), notes)
    return Card(title, "", shown(required), [f"Own funds are {ratio:.1%} of it", *notes], ratio < 1)


def _about_reserves(rows: Frame, books: int, since: str) -> list[str]:
    """Books that were last valued on different dates, or never, have no change in common."""
    dates, reserve = set(rows["previous_date"]), rows.total("reserve")
    notes = []
    if dates == {None}:
        notes.append("No earlier reserve to compare with")
    elif len(dates) == 1:
        change = _change(rows.total("change_in_reserve"), rows.total("previous_reserve"))
        notes.append(f"{change} since {dates.pop()}")
    else:
        notes.append("For the change, see each book below")
    restated = rows.total("restated_by")
    if restated and None not in rows["restated_by"]:
        notes.append(f"{_change(restated, reserve - restated)} on {since}")
    if ceded := rows.total("ceded"):
        notes.append(f"Net of reinsurance {shown(reserve - ceded)}")
    if len(rows) < books:
        notes.append(f"Covers {len(rows)} of the {books} books")
    return notes


def _change(amount: Decimal | int, before: Decimal | int) -> str:
    return f"{amount:+,.2f}" + (f" ({amount / before:+.1%})" if before > 0 else "")
