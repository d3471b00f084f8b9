"""Read a list of groups, claims, staff, exchange rates or asset cash flows into canonical rows."""

from typing import Any

import numpy as np
import pandas as pd

from dodson.errors import DataError, Fault, some
from dodson.readers.formats.delimited import separated_by
from dodson.readers.kinds.column_units import in_canonical_units
from dodson.readers.kinds.policies import category_column, cells_of, name_column
from dodson.readers.layout.policy_layout import COLUMNS_OF, cut_records
from dodson.readers.layout.records import Records, recoded
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.dates import read_dates
from dodson.readers.values.numbers import read_numbers
from dodson.readers.values.text import plain

REQUIRED = {
    "groups": (
        "group_id",
        "benefit",
        "interest",
        "claim_expense",
        "premium_expense",
        "underwriting_cost",
        "risk_aversion",
    ),
    "claims": ("date", "amount"),
    "staff": ("group_id", "sex"),
    "exchange_rates": ("date", "currency", "rate"),
    "asset_cash_flows": ("amount",),
}

_TYPES = dict.fromkeys(("group_id", "line", "sex", "currency", "asset"), "str") | dict.fromkeys(
    ("date", "birth_date"), "datetime64[s]"
)
_LARGE = ("lives", "benefit", "fixed_expense", "amount", "count")


def read_list(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows with every canonical column of their kind, faulty ones too, and the cells behind them."""
    records = recoded(cut_records(sheet, log), log)
    _check_columns(records, log)
    dated = [name for name in records.known if _TYPES.get(name, "").startswith("datetime")]
    dates = read_dates({records.header(name): records[name] for name in dated}, records.lines, log)
    found: dict[str, Any] = {name: dates[records.header(name)] for name in dated} | _numbers(records, log)
    for name in records.known.keys() - found:
        found[name] = (category_column if name == "sex" else name_column)(name, records, log)
    columns = COLUMNS_OF[log.kind]
    rows = (
        pd.DataFrame(found)
        .reindex(columns=columns)
        .astype({name: _TYPES.get(name, float) for name in columns})
    )
    return rows.assign(source_line=records.lines.astype(np.int64)), cells_of(records)


def _check_columns(records: Records, log: Log) -> None:
    others = [
        header
        for place, header in enumerate(records.headers)
        if place not in records.known.values()
        and not records.columns[place].blank.all()
        and plain(header) not in map(plain, log.hints.ignore)
    ]
    unknown = f". The unknown columns are: {some(others, 20)}" if others else ""
    faults = [
        Fault(
            f"There is no column for {name}",
            f"Set columns.{name} to its header, or constants.{name}{unknown}",
            log.name,
        )
        for name in REQUIRED[log.kind]
        if name not in records.known
    ]
    if log.kind == "asset_cash_flows" and not records.known.keys() & {"term", "date"}:
        fix = f"Set columns.date, or columns.term for years from the valuation date{unknown}"
        faults.append(Fault("No column says when each amount is due", fix, log.name))
    if faults:
        raise DataError(*faults, *log.faults)
    if others:
        fix = "Name them under columns, or under ignore"
        log.warn(f"Unknown columns play no part: {some(others, 50)}", fix, priority="low")


def _numbers(records: Records, log: Log) -> dict[str, Any]:
    headers = {name: records.header(name) for name in records.known if name not in _TYPES}
    # An exchange rate often has three decimals. Between commas, 50.125 is not fifty thousand.
    large = _LARGE if separated_by(",") in log.decisions else (*_LARGE, "rate")
    small = [header for name, header in headers.items() if name not in large]
    numbers = read_numbers(
        {header: records[name] for name, header in headers.items()}, records.lines, log, small
    )
    return in_canonical_units({name: numbers[header] for name, header in headers.items()}, records, log)
