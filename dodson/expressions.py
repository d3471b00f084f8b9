"""A user's SQL expression on one row. It is checked before it runs, and then runs where it can reach nothing.

Cells go in as typed columns, so their text never becomes SQL.
"""

import json
import re
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa

from dodson.errors import ConfigError

_SEALED: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "threads": 1,
}
_PARTS = {
    *("BETWEEN", "CASE", "CAST", "COLLATE", "COLUMN_REF", "COMPARISON", "CONJUNCTION", "CONSTANT"),
    *("FUNCTION", "OPERATOR", "TYPE"),
}
# Named one by one, as DuckDB's own catalogue does not tell the clock's functions from the calendar's.
_FUNCTIONS = frozenset(
    """abs add cbrt ceil ceiling divide even exp fdiv floor fmod gcd greatest isfinite isinf isnan lcm least
    ln log log10 log2 mod multiply pow power round round_even roundbankers sign sqrt subtract trunc xor
    if ifnull nullif switch
    ascii char_length character_length chr concat concat_ws contains ends_with format ilike_escape instr lcase
    left len length like_escape lower lpad ltrim nfc_normalize not_ilike_escape not_like_escape overlay
    position prefix printf regexp_extract regexp_full_match regexp_matches regexp_replace repeat replace
    reverse right rpad rtrim split split_part starts_with str_split string_split strip_accents strlen strpos
    substr substring suffix translate trim ucase unicode upper
    age century date date_add date_diff date_part date_sub date_trunc datediff datepart datesub datetrunc day
    dayname dayofmonth dayofweek dayofyear days_in_month decade epoch epoch_ms isodow isoyear julian last_day
    make_date make_timestamp month monthname quarter strftime strptime to_days to_months to_quarters to_weeks
    to_years try_strptime week weekday weekofyear year
    array_contains array_extract element_at list_contains list_element list_extract list_has list_position
    list_value map map_extract map_extract_value""".split()  # noqa: SIM905
)
_CLOCK = {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
_ONE_ROW = "An expression works on one row: it has no subquery, file, random number or clock"
_NOWHERE = 2**64 - 1
_thread = threading.local()


class RowFailed(Exception):
    """The expression is sound, but could not be worked out for the row at `position`."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(position, problem)
        self.position, self.problem = position, problem


@dataclass(frozen=True)
class Expression:
    key: str
    """Its place in the config."""
    text: str
    columns: tuple[str, ...]
    """The names that it reads, as it spells them."""
    open_cases: tuple["OpenCase", ...] = ()
    codes: tuple[tuple[str, str], ...] = ()
    """Each column that is compared with a text, and that text."""

    def evaluate(self, columns: Mapping[str, Any], rows: int, remarks: str = "") -> Any:
        """An Arrow array. `remarks` on the columns' types go into the message if it does not fit them."""
        table = pa.table(dict(columns) or {"": pa.nulls(rows)})
        if (problem := self._problem(table.slice(0, 0))) is not None:
            raise self.refusal(
                f"{remarks} {problem}".strip(),
                "Mend a cell that is mistyped. If all are digits, CAST(X AS DOUBLE) makes text a number",
            )
        try:
            return self._on(table)
        except duckdb.Error:
            low, high = 0, rows
            while high - low > 1:
                middle = (low + high) // 2
                if self._problem(table.slice(low, middle - low)):
                    high = middle
                else:
                    low = middle
            raise RowFailed(low, f"{self.key} fails: {self._problem(table.slice(low, 1))}") from None

    def refusal(self, problem: str, fix: str) -> ConfigError:
        return _refusal(self.key, self.text, problem, fix)

    def _on(self, table: Any) -> Any:
        connection = _connection()
        connection.register("cells", table)
        try:
            found: Any = connection.sql(_query(self.text)).to_arrow_table()
            return found.column(0).combine_chunks()
        finally:
            connection.unregister("cells")

    def _problem(self, table: Any) -> str | None:
        try:
            self._on(table)
        except duckdb.Error as error:
            return re.sub(
                r"^\w+( \w+)? Error: | You might need to add.*", "", str(error).splitlines()[0]
            ).rstrip(".")
        return None


class OpenCase(NamedTuple):
    """A `CASE column WHEN …` with no ELSE, which would make a blank of any code that it does not list."""

    column: str
    unlisted: Expression
    """Gives the column's value in the rows that hold such a code, and NULL in the others."""

    @property
    def problem(self) -> str:
        return f"The CASE in {self.unlisted.key} has no WHEN for this value of {self.column}"

    @property
    def fix(self) -> str:
        return "Add one; or, if every other value is meant to give a blank, end it with ELSE NULL"


@lru_cache(maxsize=1_024)
def parse_expression(key: str, text: str) -> Expression:
    """Raises ConfigError, which names `key`, for anything but one expression on one row."""

    def refusal(problem: str, fix: str) -> ConfigError:
        return _refusal(key, text, problem, fix)

    tree = _tree(_query(text))
    if tree["error"] and 'near "FROM"' in tree["error_message"] and "from" not in text.lower():
        problem = "This is not an SQL expression, as it stops short"
        raise refusal(problem, "Close each CASE with END, and each bracket")
    if tree["error"]:
        problem = f"This is not an SQL expression: {tree['error_message'].splitlines()[0]}"
        raise refusal(problem, "Put text in 'single quotes', and a header with spaces in \"double quotes\"")
    query = tree["statements"][0]["node"]
    if len(tree["statements"]) != 1 or _frame(query) != _empty_frame() or len(query["select_list"]) != 1:
        raise refusal(_ONE_ROW, "Write one expression, with no SELECT or FROM")
    if query["select_list"][0]["alias"]:
        raise refusal("A word is left over at its end", 'Put a header with spaces in "double quotes"')
    columns: dict[str, str] = {}
    for part in _parts(query["select_list"]):
        name = part.get("function_name", "").lower()
        if part["class"] not in _PARTS or (name == "age" and len(part.get("arguments", ())) < 2):
            raise refusal(_ONE_ROW, "Use only the row's own columns")
        if part.get("schema") not in (None, "", "main") or len(part.get("column_names", ())) > 1:
            raise refusal("A name has a dot in it", 'Put such a header in "double quotes"')
        if name[:1].isalpha() and not part["is_operator"] and name not in _FUNCTIONS:
            near = "".join(f"Did you mean {each!r}? " for each in get_close_matches(name, _FUNCTIONS, 1, 0.8))
            raise refusal(f"The function {name} is not offered. {near}{_ONE_ROW}", "Use another")
        for column in part.get("column_names", ()):
            if column.lower() in _CLOCK:
                raise refusal(_ONE_ROW, "Write the date itself, as in DATE '2025-12-31'")
            columns.setdefault(column.lower(), column)
    names = tuple(columns.values())
    cases = (_open_case(key, names, part) for part in _parts(query["select_list"]) if _is_open_case(part))
    codes = (pair for part in _parts(query["select_list"]) for pair in _compared_codes(part))
    return Expression(key, text, names, tuple(cases), tuple(codes))


def _compared_codes(part: dict[str, Any]) -> list[tuple[str, str]]:
    if part["type"] not in ("COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN"):
        return []
    sides = part.get("children") or [part["left"], part["right"]]
    texts = [each["literal"]["text"] for each in sides if each.get("literal", {}).get("kind") == "STRING"]
    return [(column, text) for each in sides for column in each.get("column_names", ()) for text in texts]


def _is_open_case(part: dict[str, Any]) -> bool:
    """The parser spells out this form's comparisons, and any missing ELSE, with no place in the text."""
    made_up = (part["else_expr"], part["case_checks"][0]["when_expr"]) if part["class"] == "CASE" else ()
    return bool(made_up) and all(each["query_location"] == _NOWHERE for each in made_up)


def _open_case(key: str, columns: tuple[str, ...], case: dict[str, Any]) -> OpenCase:
    column, null = case["case_checks"][0]["when_expr"]["left"], case["else_expr"]
    checks = [check | {"then_expr": null} for check in case["case_checks"]]
    unlisted = case | {"case_checks": checks, "else_expr": column}
    return OpenCase(_text_of(column), Expression(key, f"CAST({_text_of(unlisted)} AS VARCHAR)", columns))


def _text_of(part: dict[str, Any]) -> str:
    tree = _tree("SELECT 1")
    tree["statements"][0]["node"]["select_list"] = [part]
    query = _connection().execute("SELECT json_deserialize_sql(?)", [json.dumps(tree)]).fetchall()[0][0]
    return str(query).removeprefix("SELECT ")


def _refusal(key: str, text: str, problem: str, fix: str) -> ConfigError:
    sentences = (each if each.endswith((".", "?")) else f"{each}." for each in (problem, fix))
    return ConfigError(f"{key} = {json.dumps(text, ensure_ascii=False)}: {' '.join(sentences)}")


def _query(text: str) -> str:
    """The new line ends any comment."""
    return f"SELECT {text}\nFROM cells"


def _tree(query: str) -> Any:
    return json.loads(_connection().execute("SELECT json_serialize_sql(?)", [query]).fetchall()[0][0])


def _frame(node: Any) -> Any:
    """All of a query but what it selects."""
    if not isinstance(node, dict):
        return node
    return {key: _frame(each) for key, each in node.items() if key != "select_list" and "location" not in key}


@cache
def _empty_frame() -> Any:
    return _frame(_tree(_query("1"))["statements"][0]["node"])


def _parts(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        if "class" in node:
            yield node
        yield from _parts(list(node.values()))
    elif isinstance(node, list):
        for each in node:
            yield from _parts(each)


def _connection() -> duckdb.DuckDBPyConnection:
    if not hasattr(_thread, "connection"):
        _thread.connection = duckdb.connect(config=_SEALED)
        _thread.connection.execute("SET enable_progress_bar = false; SET lock_configuration = true")
    connection: duckdb.DuckDBPyConnection = _thread.connection
    return connection
