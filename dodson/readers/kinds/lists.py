"""Read a list, such as one of claims or of exchange rates, into canonical rows."""

from typing import Any

import numpy as np
import pandas as pd

from dodson.errors import DataError, Fault, some
from dodson.readers.formats.delimited import separated_by
from dodson.readers.kinds.column_units import in_canonical_units
from dodson.readers.kinds.exchange_rates import as_direct_quotes, with_currencies_down
from dodson.readers.kinds.extra_columns import doubt_unknown, unknown_headers
from dodson.readers.kinds.policies import category_column, name_column, written_cells
from dodson.readers.layout.policy_layout import COLUMNS_OF, cut_records
from dodson.readers.layout.records import Records, recoded
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.admin_words import is_descriptive
from dodson.readers.values.conventions import said_of
from dodson.readers.values.currencies import CURRENCY_CODES
from dodson.readers.values.dates import read_dates
from dodson.readers.values.numbers import read_numbers
from dodson.readers.values.text import key_of, words_of
from dodson.readers.values.words import PROFITABILITY_WORDS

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
    "ifrs17_opening": ("date", "portfolio", "cohort"),
    "ifrs17_locked_in": ("date", "cohort", "term", "locked_in_rate"),
    "ifrs17_actuals": ("start_date", "end_date", "portfolio"),
}
ACTUAL_AMOUNTS = ("premiums", "expenses", "acquisition_costs")
# Their cells may be blank, but a header that was missed must not read as a balance of nothing.
_COLUMNS_NEEDED = {"ifrs17_opening": ("csm", "loss_component")}

_TYPES = dict.fromkeys(("group_id", "line", "sex", "currency", "asset", "portfolio", "profitability"), "str")
_TYPES |= dict.fromkeys(("date", "birth_date", "start_date", "end_date"), "datetime64[s]")
_LARGE = (
    *("lives", "benefit", "fixed_expense", "amount", "count"),
    *("csm", "loss_component", "unamortised_acquisition", *ACTUAL_AMOUNTS),
)


def read_list(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows with every canonical column of their kind, faulty ones too, and the cells behind them."""
    is_exchange = log.kind == "exchange_rates"
    records = recoded(cut_records(with_currencies_down(sheet, log) if is_exchange else sheet, log), log)
    _check_columns(records, log)
    if log.kind == "ifrs17_locked_in":
        _require_yearly_spot_rates(records, log)
    dated = [name for name in records.known if _TYPES.get(name, "").startswith("datetime")]
    dates = read_dates({records.header(name): records[name] for name in dated}, records.lines, log)
    found: dict[str, Any] = {name: dates[records.header(name)] for name in dated} | _numbers(records, log)
    for name in records.known:
        if name not in found:
            found[name] = (category_column if name == "sex" else name_column)(name, records, log)
    if "profitability" in found:
        found["profitability"] = found["profitability"].map(_as_profitability, na_action="ignore")
    if is_exchange:
        found["rate"] = as_direct_quotes(found["rate"], found["currency"], records, log)
    columns = COLUMNS_OF[log.kind]
    rows = (
        pd.DataFrame(found)
        .reindex(columns=columns)
        .astype({name: _TYPES.get(name, float) for name in columns})
    )
    return rows.assign(source_line=records.lines.astype(np.int64)), written_cells(records)


def _require_yearly_spot_rates(records: Records, log: Log) -> None:
    wording = [words_of(text) for text in (*records.titles, records.header("locked_in_rate"), log.file_name)]
    if others := (said_of("quotes", wording) - {"spot"}) | (said_of("compounding", wording) - {"yearly"}):
        fix = "Convert them, as `dodson check --kind curve --csv` does; or correct the wording"
        log.refuse(
            f"A locked-in curve must hold yearly spot rates, but the file says: {some(sorted(others))}", fix
        )


def _as_profitability(text: str) -> str:
    """An unknown word is kept, for a rule to refuse."""
    return PROFITABILITY_WORDS.get(key_of(text), text)


def _check_columns(records: Records, log: Log) -> None:
    others = [
        header
        for header in unknown_headers(records, log)
        if not records.columns[records.headers.index(header)].blank.all()
        and not (log.kind == "exchange_rates" and header.upper() in CURRENCY_CODES)
    ]
    unknown = f". The unknown columns are: {some(others, 20)}" if others else ""
    faults = [
        Fault(
            f"There is no column for {name}",
            f"Set columns.{name} to its header, or constants.{name}{unknown}",
            log.name,
        )
        for name in (*REQUIRED[log.kind], *_COLUMNS_NEEDED.get(log.kind, ()))
        if name not in records.known
    ]
    if log.kind == "asset_cash_flows" and not records.known.keys() & {"term", "date"}:
        fix = f"Set columns.date, or columns.term for years from the valuation date{unknown}"
        faults.append(Fault("No column says when each amount is due", fix, log.name))
    if faults:
        raise DataError(*faults, *log.faults)
    if described := list(filter(is_descriptive, others)):
        log.decide(f"Not used: {some(described, 20)}")
    doubt_unknown([header for header in others if header not in described], records, log)


def _numbers(records: Records, log: Log) -> dict[str, Any]:
    headers = {name: records.header(name) for name in records.known if name not in _TYPES}
    # An exchange rate often has three decimals. Between commas, 50.125 is not fifty thousand.
    may_be_large = log.kind == "exchange_rates" and separated_by(",") not in log.decisions
    large = (*_LARGE, "rate") if may_be_large else _LARGE
    small = [header for name, header in headers.items() if name not in large]
    numbers = read_numbers(
        {header: records[name] for name, header in headers.items()}, records.lines, log, small
    )
    return in_canonical_units({name: numbers[header] for name, header in headers.items()}, records, log)
