"""Read one file of any format and kind."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from dodson import _arguments as check
from dodson.config.hints import KINDS, LISTS, SNAPSHOTS, Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.errors import ConfigError, DataError, some
from dodson.readers import pieces, soa
from dodson.readers.dating import FileDate, date_of, titles_in
from dodson.readers.formats.cutting import NotDivisible, may_be_large
from dodson.readers.formats.detect import PARQUET, sheets_of
from dodson.readers.formats.packing import ZIP, unpack
from dodson.readers.kinds.curves import read_curve
from dodson.readers.kinds.exchange_rates import with_currencies_down
from dodson.readers.kinds.lists import read_list
from dodson.readers.kinds.mortality import read_mortality
from dodson.readers.kinds.policies import read_policies
from dodson.readers.kinds.rates import read_improvement, read_premium_rates
from dodson.readers.kinds.series import read_series
from dodson.readers.layout import dimensions, policy_layout, table_layout
from dodson.readers.reading import Log, Reading
from dodson.readers.sheet import Sheet

_READERS: dict[Kind, Callable[[Sheet, Log], tuple[pd.DataFrame, pd.DataFrame]]] = {
    "mortality": read_mortality,
    "exposure": read_mortality,
    "improvement": read_improvement,
    "returns": read_series,
    "inflation": read_series,
    "curve": read_curve,
    "policies": read_policies,
    "premium_rates": read_premium_rates,
    **dict.fromkeys(LISTS, read_list),
}
_NUMBERS_IN_NOTES = 10
_OPENING_BYTES = 2**23
_HINTS_FOR_SOA = {"sex", "year", "first_year", "last_year", "part", "member"}


def read_file(path: Path | str, kind: Kind, hints: Hints, name: str | None = None) -> Reading:
    """A file's canonical rows. `name` is what the user calls it, if `path` is a copy.

    Bad cells are listed in the result. A file that cannot be read at all raises DataError.
    """
    return read_in_context(path, kind, hints, name, PolicyContext())


def read_in_context(
    path: Path | str, kind: Kind, hints: Hints, name: str | None, context: PolicyContext
) -> Reading:
    """The same, under what the rest of a config says of a book."""
    check.instance("path", path, str | PathLike, "a file's path")
    check.instance("hints", hints, Hints, "a dodson.config.hints.Hints, such as Hints()")
    path, kind = Path(path), check.one_of("kind", kind, KINDS)
    try:
        hints.refuse_idle_hints(kind)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    log = Log(name or path.name, kind, hints, context=context)
    data, dated = unpack(path, log), FileDate()
    if soa.is_soa(data):
        parts = [_read_soa(data, log)]
    elif hints.part is not None:
        log.refuse(
            "The hint part is for the SOA's files, and this is not one",
            "Remove it; for a workbook, set sheet",
        )
    else:
        sheets = _chosen(sheets_of(data, log), log)
        del data
        parts = [_read_sheet(sheet, len(sheets) > 1, log) for sheet in sheets]
        dated = _date_of(sheets, log) if kind in SNAPSHOTS else dated
    rows, cells = (pd.concat(frames, ignore_index=True) for frames in zip(*parts, strict=True))
    if rows.empty:
        log.refuse("The table has no values", "Check the file and the hints")
    if dated.day:
        log.decide(dated.decision)
    decisions, faults, warnings = log.decisions, log.faults, log.warnings
    return Reading(
        rows,
        list(dict.fromkeys(decisions)),
        list(dict.fromkeys(faults)),
        list(dict.fromkeys(warnings)),
        cells,
        dated,
        log.selections,
    )


def read_opening(path: Path, kind: Kind, hints: Hints, name: str, context: PolicyContext) -> Reading:
    """As `read_in_context`, but only the first piece of a large book."""
    if kind == "policies" and may_be_large(path):
        with suppress(NotDivisible):
            log = Log(name, kind, hints, context=context)
            return pieces.read_piece(next(pieces.cut(path, log)), log, lambda _: tuple)[0]
    return read_in_context(path, kind, hints, name, context)


def opening_sheet(path: Path, log: Log) -> Sheet:
    """The top of a book whose header may not be known yet."""
    data = unpack(path, log)
    if (
        len(data) > _OPENING_BYTES
        and not data.startswith((PARQUET, ZIP))
        and b"\0" not in data[:_OPENING_BYTES]
    ):
        data = data[: data.rfind(b"\n", 0, _OPENING_BYTES) + 1 or None]
    return max(sheets_of(data, log), key=lambda sheet: len(sheet.lines))


def read_date(path: Path, kind: Kind, hints: Hints, name: str, context: PolicyContext) -> FileDate:
    """A snapshot's date, without judging its rows."""
    if kind == "policies" and may_be_large(path):
        with suppress(NotDivisible):
            log = Log(name, kind, hints, context=context)
            return pieces.date_by_titles([pieces.titles_of(each, log) for each in pieces.cut(path, log)], log)
    log = Log(name, kind, hints, context=context)
    return _date_of(_chosen(sheets_of(unpack(path, log), log), log), log)


def _date_of(sheets: list[Sheet], log: Log) -> FileDate:
    # The hint measure may pick one day's curve out of many.
    titles = [log.member, f"As at {log.hints.measure or ''}"]
    aside = log.without_decisions()
    for sheet in sheets:
        sheet = (
            with_currencies_down(sheet, replace(aside, faults=[])) if log.kind == "exchange_rates" else sheet
        )
        if log.kind in policy_layout.COLUMNS_OF:
            header_row, _ = policy_layout.locate(sheet, aside)
        else:
            sheet, header, _ = table_layout.locate(sheet, aside)
            header_row = header.rows[0]
        titles += titles_in(sheet, header_row)
    return date_of(log.name or "", titles, log.hints)


def _chosen(sheets: list[Sheet], log: Log) -> list[Sheet]:
    """The sheets that a hint names, or else the only one that holds a table of the kind."""
    if len(sheets) > 1 and log.hints.sheet is None:
        tables = [sheet for sheet in sheets if _holds_a_table(sheet, log)]
        # A sheet full of numbers whose layout is not understood may still be the one that is meant.
        enough = max(min(map(_numbers_in, tables), default=0) / 2, _NUMBERS_IN_NOTES)
        tables = [sheet for sheet in sheets if sheet in tables or (tables and _numbers_in(sheet) >= enough)]
        if len(tables) != 1:
            names = some((sheet.name for sheet in tables or sheets), 50)
            log.refuse(
                f"{'Several sheets' if tables else 'No sheet'} could hold {log.kind}: {names}",
                "Set sheet to the one to read",
            )
        sheets = tables
    if len(sheets) > 1 and log.kind in policy_layout.COLUMNS_OF:
        log.refuse(
            "A book or a list is read from one sheet, so that a line number names one row",
            "Save each sheet as a file",
        )
    if sheets[0].name:
        log.decide(f"Read from sheet {some(repr(sheet.name) for sheet in sheets)}")
    return sheets


def _numbers_in(sheet: Sheet) -> int:
    return sum(int(column.typed[column.codes].sum()) for column in sheet.columns)


def _holds_a_table(sheet: Sheet, log: Log) -> bool:
    layout = policy_layout if log.kind in policy_layout.COLUMNS_OF else table_layout
    try:
        layout.locate(sheet, log.without_decisions())
    except DataError:
        return False
    return True


def _read_sheet(sheet: Sheet, one_of_many: bool, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    own = replace(log, name=f"{log.name} [{sheet.name}]") if one_of_many else log
    return _READERS[log.kind](sheet, own)


def _read_soa(data: bytes, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    if log.kind not in ("mortality", "improvement"):
        log.refuse(
            f"This is a table of the SOA's library, not {log.kind}",
            "Set the kind to mortality or improvement",
        )
    # Their values are fractions, and saying so vouches for an unusual level of mortality.
    useful = _HINTS_FOR_SOA | ({"unit"} if log.hints.unit == "fraction" else set())
    if idle := [key for key in Hints.model_fields if key not in useful and getattr(log.hints, key)]:
        log.refuse(f"A table of the SOA's library has no use for the hints {some(idle)}", "Remove them")
    rows, decisions = soa.read_soa(data, log.kind, log.hints.part, log.name or "")
    for decision in decisions:
        log.decide(decision)
    rows = rows.reset_index(drop=True)
    written = rows["year"].to_numpy(float)
    year, _, of_years = dimensions.keep_years(written, written, log)
    stated = rows["sex"].fillna(log.hints.sex or "both").to_numpy(object)
    sex, of_sex = dimensions.keep_sex(stated, log)
    rows = rows.assign(sex=sex, year=year, source_line=rows.get("source_line", np.int64(0)))[
        of_sex & of_years
    ]
    return rows, pd.DataFrame(index=rows.index)
