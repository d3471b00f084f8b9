"""Read a policy book into canonical rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dodson import vocabulary
from dodson._arrays import Bools, Floats
from dodson.errors import DataError, Fault, some
from dodson.readers.advice import codes_hint, one_of, quoted, toml_key
from dodson.readers.kinds.column_units import in_canonical_units
from dodson.readers.kinds.derived import with_expressions
from dodson.readers.kinds.extra_columns import doubt_unknown, extra_columns, unknown_headers
from dodson.readers.kinds.file_cells import text_column
from dodson.readers.kinds.plan_defaults import plan_codes, with_plan_defaults
from dodson.readers.layout.dimensions import refuse_h_beside_m
from dodson.readers.layout.policy_layout import COLUMNS, cut_records
from dodson.readers.layout.records import Records, recoded
from dodson.readers.reading import Log, header_of
from dodson.readers.sheet import TEXT, Column, Sheet
from dodson.readers.values.cell_errors import cell_error
from dodson.readers.values.currencies import currency_in, currency_of_amounts
from dodson.readers.values.dates import read_dates
from dodson.readers.values.numbers import NO_VALUE, Numbers, read_numbers
from dodson.readers.values.text import key_of, lexicon, plain
from dodson.readers.values.time_units import length_in
from dodson.readers.values.words import PAYMENTS_A_YEAR, POLICY_WORDS

CATEGORIES = {
    "product": vocabulary.PRODUCTS,
    "sex": vocabulary.SEXES,
    "second_sex": vocabulary.SEXES,
    "timing": vocabulary.TIMINGS,
    "lives": vocabulary.LIVES,
    "alive": vocabulary.ALIVE,
    "participation": vocabulary.PARTICIPATIONS,
    "status": vocabulary.STATUSES,
    "cover": vocabulary.COVERS,
    "maturity": vocabulary.MATURITIES,
}
AMOUNTS = ("sum_assured", "maturity_benefit", "annuity", "premium", "bonus", "loan", "surrender_value")
FLAGS = ("indexed", "refund_premiums")

_TEXTS = ("policy_id", "line", "plan", "currency")
DATES = ("issue_date", "birth_date", "second_birth_date", "exit_date")
_NUMBERS = [name for name in COLUMNS if name not in (*_TEXTS, *DATES, *CATEGORIES, *FLAGS)]
TYPES: dict[str, Any] = {
    **dict.fromkeys(_NUMBERS, float),
    **dict.fromkeys(_TEXTS, "str"),
    **dict.fromkeys(DATES, "datetime64[s]"),
    **dict.fromkeys(FLAGS, "boolean"),
    **{name: pd.CategoricalDtype(list(words)) for name, words in CATEGORIES.items()},
}
_REQUIRED = (
    ("policy_id",),
    ("product",),
    ("sex",),
    ("issue_date", "duration", "duration_months"),
    ("issue_age", "birth_date"),
)
_INFLATION = lexicon({"inflation": "cpi, indexed, indexée, التضخم"})
_NUMBER_WORDS = {
    "frequency": PAYMENTS_A_YEAR,
    "premium_frequency": PAYMENTS_A_YEAR,
    "premium_term": lexicon({"0": "single, single premium, unique, prime unique, وحيد, قسط وحيد"}),
    "escalation": dict.fromkeys(_INFLATION, ""),
}
# Policy systems give whole life cover a term of 0, or one that runs to the end of their table.
_LIFELONG_FROM_AGE = 110
_MOST_NAMES_COMPARED = 10_000
# No other file refers to these names, so the file's own first spelling will do.
_LABELS = ("line", "asset")
_LONG_TERM_YEARS = 60


def read_policies(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Canonical rows, faulty ones too, and the cells behind them."""
    records, kept, read = with_expressions(cut_records(sheet, log), _NUMBERS, DATES, log)
    read |= {records.headers[records.position("where", name, log)] for name in log.hints.where}
    records = recoded(records, log)
    doubt_unknown(unknown_headers(records, log, read), records, log)
    _refuse_missing_columns(records, log)
    dates = read_dates(
        {records.header(n): records[n] for n in DATES if n in records.known}, records.lines, log
    )
    numbers = _numbers(records, log)
    found: dict[str, Any] = {}
    for name in records.known:
        if name in _TEXTS:
            found[name] = name_column(name, records, log)
        elif name in DATES:
            found[name] = dates[records.header(name)].astype("datetime64[s]")
        elif name in CATEGORIES:
            found[name] = category_column(name, records, log)
        elif name in FLAGS:
            found[name] = _flag_column(name, records, log)
    if "plan" in found:
        found["plan"] = plan_codes(found["plan"], records, log)
    found |= in_canonical_units(numbers, records, log, partial(_completed, found, log))
    if "escalation" in records.known:
        _read_inflation(found, records)
    found = with_plan_defaults(found, TYPES, log)
    found |= {name: pd.array(found[name]).to_numpy(bool, na_value=False) for name in FLAGS if name in found}
    found |= _currency_column(found, records, log)
    canonical = {name: found[name] for name in COLUMNS if name in found}
    rows = pd.DataFrame(canonical | extra_columns(records) | kept, copy=False)
    rows["source_line"] = records.lines.astype(np.int64)
    _move_months(rows, log)
    _blank_lifelong_terms(rows, log)
    _doubt_terms_in_months(rows, records, log)
    _keep_survivors(rows, log)
    _drop_idle_frequencies(rows, records)
    return rows, written_cells(records)


def written_cells(records: Records) -> pd.DataFrame:
    """The columns of `Reading.cells`."""
    cells: dict[str, Any] = {}
    for name in records.known:
        written = pa.DictionaryArray.from_arrays(
            pa.array(records[name].codes, mask=records[name].blank), records[name].distinct
        )
        cells[name] = pd.arrays.ArrowExtensionArray(written)
        cells[header_of(name)] = pd.Categorical.from_codes(
            np.zeros(len(records.lines), dtype=np.int8), pd.Index([records.header(name)])
        )
    return pd.DataFrame(cells, copy=False)


def _refuse_missing_columns(records: Records, log: Log) -> None:
    others = [header for n, header in enumerate(records.headers) if n not in records.known.values()]
    plans = log.context.plans.values() if "plan" in records.known else ()
    planned = {name for plan in plans for name in plan.columns()}
    faults = []
    for names in _REQUIRED:
        if not (records.known.keys() | planned) & set(names):
            fix = f"Set columns.{names[0]} to its header"
            if names[0] != "policy_id":
                fix += f", or constants.{names[0]} if it is the same for every policy"
            ages = [header for header in others if key_of(header) in ("age", "عمر", "سن")]
            if names[0] == "issue_age" and ages:
                fix = f'If it is the age at issue, not the age now, set columns.issue_age = "{ages[0]}"'
            elif names[0] == "product" and log.context.plans:
                fix += ". Or set columns.plan to the header of the plans' codes, and give each plan a product"
            faults.append(Fault(f"The book has no column for {' or '.join(names)}", fix, log.name))
    if faults:
        raise DataError(*faults, *log.faults)


def name_column(name: str, records: Records, log: Log) -> pd.Series:
    """A canonical column of text, such as ids."""
    log.reject_errors(records.lines, records.header(name), records[name])
    if name in ("policy_id", "profitability"):
        return text_column(records[name])
    if name in ("plan", "currency"):
        distinct = pc.utf8_normalize(records[name].distinct, "NFC")
        return text_column(
            replace(records[name], distinct=pc.utf8_upper(distinct) if name == "currency" else distinct)
        )
    # These names join and group rows, so an accent must be the same however it was stored.
    column = replace(records[name], distinct=pc.utf8_normalize(records[name].distinct, "NFC"))
    spellings: dict[str, dict[str, None]] = {}
    for text in column.texts[:_MOST_NAMES_COMPARED]:
        spellings.setdefault(normalize("NFKC", text).casefold().strip(" ."), {})[text] = None
    # Each other spelling, with the first.
    twins = {text: first for first, *others in map(list, spellings.values()) for text in others}
    if twins and name in _LABELS:
        log.decide(f"Read alike: {some(f'{text} as {first}' for text, first in twins.items())}")
        column = replace(column, distinct=pa.array([twins.get(text, text) for text in column.texts], TEXT))
    elif twins:
        pairs = ", ".join(f"{toml_key(text)} = {quoted(first)}" for text, first in twins.items())
        problem = f"These look alike, and may be the same: {some(f'{b} and {a}' for a, b in twins.items())}"
        fix = f"If they are, set values.{name} = {{ {pairs} }}. If not, map one to another name"
        log.doubt(problem, fix, records.header(name))
    return text_column(column)


def category_column(name: str, records: Records, log: Log) -> "pd.Categorical[str]":
    column, categories, words = records[name], CATEGORIES[name], POLICY_WORDS[name]
    if categories is vocabulary.SEXES:
        refuse_h_beside_m(column, log)
    meanings = {text: None if cell_error(text) else words.get(key_of(text)) for text in column.texts}
    known = {text: meant for text, meant in meanings.items() if meant}
    codes = column.map(lambda text: categories.index(known[text]) if text in known else -1, np.int8)
    if respelt := [f"{text} as {meant}" for text, meant in known.items() if plain(text) != meant.lower()]:
        log.decide(f"In column {records.header(name)}, read {some(respelt, 12)}")
    unknown = (codes < 0) & ~column.map(lambda text: re.fullmatch(NO_VALUE, plain(text)), bool)
    _reject_codes(name, unknown, f"one of {', '.join(categories)}", records, log)
    return pd.Categorical.from_codes(codes, pd.Index(categories))


def _numbers(records: Records, log: Log) -> dict[str, Numbers]:
    names = [name for name in _NUMBERS if name in records.known]
    columns = {records.header(name): _words_as_numbers(name, records, log) for name in names}
    small = [records.header(name) for name in names if name not in (*AMOUNTS, "increase", "count")]
    numbers = read_numbers(columns, records.lines, log, small)
    return {name: numbers[records.header(name)] for name in names}


def _completed(words: dict[str, Any], log: Log, numbers: Mapping[str, Floats]) -> dict[str, Floats]:
    filled = with_plan_defaults(words | dict(numbers), TYPES, log)
    found = {name: np.asarray(filled[name]) for name in _NUMBERS if name in filled}
    if "product" in filled:
        # An annuity's premiums last for its deferment, so one that starts at once has a single premium.
        is_immediate = np.asarray(filled["product"] == "annuity") & ~np.greater(found.get("deferment", 0), 0)
        stated = found.get("premium_term", np.nan)
        found["premium_term"] = np.where(is_immediate & np.isnan(stated), 0, stated)
    return found


def _words_as_numbers(name: str, records: Records, log: Log) -> Column:
    """Any other word is a code that the hint `values` must explain."""
    column = records[name]
    if name not in _NUMBER_WORDS:
        return column
    texts = [
        _NUMBER_WORDS[name].get(key_of(text), text) if text[:1].isalpha() else text for text in column.texts
    ]
    is_code = np.array(
        [text[:1].isalpha() and not re.fullmatch(NO_VALUE, plain(text)) for text in texts], bool
    )
    _reject_codes(name, is_code[column.codes], "a number", records, log)
    return replace(
        column,
        distinct=pa.array(["" if code else text for text, code in zip(texts, is_code, strict=True)], TEXT),
    )


def _reject_codes(name: str, unknown: Bools, meanings: str, records: Records, log: Log) -> None:
    if unknown.any():
        hint = codes_hint(name, records[name].take(unknown).texts)
        fix = f"Write {meanings}; or say what the codes stand for: {hint}"
        log.reject(
            unknown, records.lines, records.header(name), records[name], f"This is not a known {name}", fix
        )


def _flag_column(name: str, records: Records, log: Log) -> Any:
    column = records[name]
    yes, no = column.matches("^(true|yes|y|1|vrai|oui|نعم)$"), column.matches("^(false|no|n|0|faux|non|لا)$")
    _reject_codes(name, ~yes & ~no & ~column.blank, "yes or no", records, log)
    return pd.arrays.BooleanArray(yes, ~yes & ~no)


def _read_inflation(found: dict[str, Any], records: Records) -> None:
    """The word may stand in the place of a rate. A rate, even 0, says that the policy is not indexed."""
    word = records["escalation"].map(lambda text: key_of(text) in _INFLATION, bool)
    own = found.get("indexed", pd.arrays.BooleanArray(word, np.ones(len(word), bool)))
    found["indexed"] = pd.arrays.BooleanArray(
        word | own.to_numpy(bool, na_value=False), own.isna() & ~word & np.isnan(found["escalation"])
    )


def _move_months(rows: pd.DataFrame, log: Log) -> None:
    """Beside a term, 0 months are a blank. A term that is hinted as months need not be whole years."""
    if {"term", "term_months"} <= set(rows):
        rows["term_months"] = rows["term_months"].mask((rows["term_months"] == 0) & (rows["term"] > 0))
    in_months = "months" in np.atleast_1d((log.hints.column_units or {}).get("term", ()))
    if in_months and "term_months" not in rows:
        broken = rows["term"] % 1 > 0
        if broken.any():
            rows["term_months"] = (12 * rows["term"]).round(9).where(broken)
            rows["term"] = rows["term"].mask(broken)


def _blank_lifelong_terms(rows: pd.DataFrame, log: Log) -> None:
    for name, a_year in (("term", 1), ("term_months", 12)):
        if name not in rows or "product" not in rows:
            continue
        end = rows[name] / a_year + (rows["issue_age"].fillna(0) if "issue_age" in rows else 0)
        lifelong = (rows["product"] == "whole_life") & ((rows[name] == 0) | (end >= _LIFELONG_FROM_AGE))
        if lifelong.any():
            rows[name] = rows[name].mask(lifelong)
            log.decide(
                f"{lifelong.sum():,} whole life policies have a term of 0, or one that runs to age "
                f"{_LIFELONG_FROM_AGE} or more; it was read as no term"
            )


def _currency_column(found: Mapping[str, Any], records: Records, log: Log) -> dict[str, pd.Series]:
    """The file's own; or else the one that a title names, or a header such as `Sum assured (USD)`."""
    own = found["currency"].str.upper() if "currency" in found else None
    titled = currency_of_amounts(records.titles)
    named = {
        name: code.upper()
        for name in AMOUNTS
        if name in records.known and (code := currency_in(records.header(name)) or titled)
    }
    if own is None and named:
        code = next(iter(named.values()))
        own = pd.Series(code, pd.RangeIndex(len(records.lines)), "str")
        log.decide(f"The policies are in {code}, as the file says")
    for name, code in named.items():
        if own is not None and (own.dropna() != code).any() and name not in (log.hints.column_units or {}):
            problem = f"The file says {code}, but some policies are in another currency"
            fix = (
                "Give each amount in its policy's own. If it is so already, set "
                f'column_units.{name} = "ones"'
            )
            log.doubt(problem, fix, records.header(name))
    return {} if own is None else {"currency": own}


def _doubt_terms_in_months(rows: pd.DataFrame, records: Records, log: Log) -> None:
    if "term" not in records.known or "term" in (log.hints.column_units or {}):
        return
    terms, header = rows["term"].to_numpy(), records.header("term")
    if length_in(header) or not (terms >= _LONG_TERM_YEARS).any():
        return
    distinct = np.unique(terms[terms > 0])
    if len(distinct) > 1 and not (distinct % 12).any():
        problem = f"Every term is a multiple of 12, as months would be: {some(distinct.astype(int))}"
        log.doubt(problem, f"Set {one_of('column_units.term', ['months', 'years'])}", header)


def _keep_survivors(rows: pd.DataFrame, log: Log) -> None:
    """A death does not end a policy on which `alive` says that the other life is left."""
    if not {"status", "alive"} <= set(rows):
        return
    outlives = (rows["status"] == "died") & rows["alive"].isin(["first", "second"])
    outlives &= (rows.get("reversion", 0) > 0) | (rows.get("lives") == "last_survivor")
    if outlives.any():
        rows["status"] = rows["status"].mask(outlives, "active")
        if "exit_date" in rows:
            rows["exit_date"] = rows["exit_date"].mask(outlives)
        log.decide("In column alive, a life that is left keeps its policy in force after a death")


def _drop_idle_frequencies(rows: pd.DataFrame, records: Records) -> None:
    """Of premiums that a word or a plan calls single. A cell of 0 may be a blank, so a rule asks."""
    if "premium_term" not in rows or not (single := (rows["premium_term"] == 0).to_numpy()).any():
        return
    if "premium_term" in records.known:
        single = single & ~records["premium_term"].map(lambda text: re.search(r"\d", text), bool)
    for name, idle in (("premium_frequency", single), ("frequency", single & (rows["product"] != "annuity"))):
        if name in rows:
            rows[name] = rows[name].mask(idle)
