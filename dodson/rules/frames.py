"""Canonical rows from a DataFrame, under the rules for files."""

import warnings
from typing import Any

import pandas as pd
import pyarrow as pa

from dodson.config.hints import Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.errors import DataError, DodsonWarning
from dodson.readers.formats.detect import sheet_of_arrays
from dodson.readers.kinds.lists import read_list
from dodson.readers.kinds.policies import read_policies
from dodson.readers.reading import Log, Reading
from dodson.readers.sheet import TEXT
from dodson.rules.lists import list_rules
from dodson.rules.policies import policy_rules
from dodson.rules.row_rule import apply_rules


def read_frame(frame: pd.DataFrame, kind: Kind, context: PolicyContext | None = None) -> pd.DataFrame:
    """A book, or any of the lists. DataError lists every fault."""
    if frame.index.name in ("policy_id", "group_id") and frame.index.name not in frame:
        frame = frame.reset_index()
    frame = frame.drop(columns=["source_line", "source_file"], errors="ignore")
    log = Log(None, kind, Hints(), context=context or PolicyContext())
    sheet = sheet_of_arrays(
        [str(name) for name in frame], [_arrow(column) for _, column in frame.items()], log
    )
    rows, cells = (read_policies if kind == "policies" else read_list)(sheet, log)
    rules = policy_rules(rows, log.context.plans) if kind == "policies" else list_rules(kind, rows)
    faults, cautions = apply_rules(Reading(rows, log.decisions, log.faults, log.warnings, cells), rules, None)
    if faults:
        raise DataError(*faults)
    for caution in cautions:
        warnings.warn(str(caution), DodsonWarning, stacklevel=3)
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
