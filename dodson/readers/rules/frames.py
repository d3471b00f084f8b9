"""Canonical rows from a DataFrame, under the rules for files."""

from typing import Any

import pandas as pd
import pyarrow as pa

from dodson import _arguments as check
from dodson.config.hints import Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.config.section import parse
from dodson.errors import DataError, tell_caller
from dodson.readers.formats.detect import sheet_of_arrays
from dodson.readers.kinds.lists import read_list
from dodson.readers.kinds.policies import read_policies
from dodson.readers.reading import Log, Reading
from dodson.readers.rules.kinds import rules_for
from dodson.readers.rules.row_rule import apply_rules
from dodson.readers.sheet import TEXT


def read_policies_frame(frame: pd.DataFrame, **hints: Any) -> pd.DataFrame:
    """Canonical rows from a DataFrame, under the rules and the hints for files. DataError lists every fault.

    A fault's line is the row's position, from 1.

    >>> book = pd.DataFrame(
    ...     {"policy_id": ["007"], "product": "Whole life", "sex": "female", "issue_date": "2020-01-31",
    ...      "issue_age": 40, "sum_assured": 50_000}
    ... )
    >>> read_policies_frame(book).loc[0, ["policy_id", "product", "sex", "sum_assured"]].tolist()
    ['007', 'whole_life', 'F', np.float64(50000.0)]
    """
    check_policies(frame)
    return read_frame(frame, "policies", hints=parse(Hints, check.as_settings(hints)))


def check_policies(policies: object) -> None:
    check.instance("policies", policies, pd.DataFrame, "a DataFrame with a row for each policy")


def read_frame(
    frame: pd.DataFrame, kind: Kind, context: PolicyContext | None = None, hints: Hints | None = None
) -> pd.DataFrame:
    """A book, or any of the lists. DataError lists every fault."""
    if frame.index.name in ("policy_id", "group_id") and frame.index.name not in frame:
        frame = frame.reset_index()
    frame = frame.drop(columns=["source_line", "source_file"], errors="ignore")
    log = Log(None, kind, hints or Hints(), context=context or PolicyContext())
    sheet = sheet_of_arrays(
        [str(name) for name in frame], [_arrow(column) for _, column in frame.items()], log
    )
    rows, cells = (read_policies if kind == "policies" else read_list)(sheet, log)
    rules = rules_for(kind, rows, log.hints, log.context)
    faults, cautions = apply_rules(Reading(rows, log.decisions, log.faults, log.warnings, cells), rules, None)
    if faults:
        raise DataError(*faults)
    tell_caller(cautions, stacklevel=3)
    return rows


def _arrow(column: pd.Series) -> Any:
    """A column of mixed types, such as rates and the word inflation, goes as text."""
    try:
        array = pa.array(column, from_pandas=True)
        if not isinstance(array.type, pa.BaseExtensionType):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array(column.astype("str"), TEXT, from_pandas=True)
