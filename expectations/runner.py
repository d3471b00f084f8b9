"""Run a Great Expectations suite on a frame, and say which rows fail which rule."""

import hashlib
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from threading import Lock
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dodson._arrays import Ints
from dodson._imports import large_import
from dodson.config.checks import Severity
from dodson.errors import some

CHUNK_ROWS = 1_000_000
_FEW_VALUES = 10_000

# These judge each row alone, so they give the same answer in chunks. Any other sees the whole frame.
_ROW_BY_ROW = frozenset(
    {
        "expect_column_values_to_be_between",
        "expect_column_values_to_be_in_set",
        "expect_column_values_to_not_be_in_set",
        "expect_column_values_to_be_null",
        "expect_column_values_to_not_be_null",
        "expect_column_values_to_match_regex",
        "expect_column_pair_values_to_be_equal",
        "expect_column_pair_values_a_to_be_greater_than_b",
    }
)

_Verdict = tuple[bool, NDArray[Any]]
"""Whether a rule holds of some values, and those that fail it."""

_verdicts: dict[str, _Verdict] = {}
_MOST_VERDICTS = 5_000
_idle_contexts: list[Any] = []
# Its modules import one another in circles, which two threads cannot go round at once.
_importing = Lock()

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")


@cache
def library() -> ModuleType:
    """`great_expectations.expectations`, imported on first use because that takes seconds."""
    with _importing, large_import():
        import great_expectations.expectations as module

    found: ModuleType = module
    return found


@dataclass(frozen=True)
class Rule:
    """An expectation, with what to tell the user when it fails."""

    name: str
    expectation: Any
    severity: Severity
    problem: str
    fix: str


@dataclass(frozen=True)
class Outcome:
    """One rule's result. `failing` is empty for a rule on the table as a whole."""

    suite: str
    rule: str
    column: str | None
    severity: Severity
    success: bool
    rows_checked: int
    rows_failed: int
    failing: Ints = field(repr=False, compare=False)
    observed: str | None = None
    """What a rule on a whole column or table found."""
    description: str | None = None
    """Only the department's own checks have one."""


class CannotRun(RuntimeError):
    def __init__(self, rule: str, suite: str, cause: str) -> None:
        super().__init__(f"Rule {rule!r} of suite {suite!r} cannot run: {cause}")
        self.cause = cause


def run_suite(suite: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Outcome]:
    """One outcome for each rule, in the rules' order. An expectation that cannot run raises."""
    frame = frame.reset_index(drop=True)
    numbered = dict(enumerate(rules))
    success = dict.fromkeys(numbered, True)
    failing: dict[int, list[Ints]] = {n: [] for n in numbered}
    found_by: dict[int, dict[str, Any]] = {n: {} for n in numbered}
    values = _columns_with_few_values(frame, numbered)
    for n, (holds, wrong) in _on_distinct_values(suite, values, numbered).items():
        success[n] = holds
        rows = frame[numbered[n].expectation.column].isin(wrong) if len(wrong) else []
        failing[n].append(np.flatnonzero(rows))
    unjudged = {n: rule for n, rule in numbered.items() if not failing[n]}
    for part, some_rules in _jobs(frame, unjudged, values):
        for n, result in _validate(suite, part, some_rules).items():
            success[n] &= bool(result.success)
            found_by[n] = {} if _is_row_by_row(numbered[n]) else result.result
            failing[n].append(_failing_rows(result))
    outcomes = []
    for n, rule in numbered.items():
        positions = np.concatenate(failing[n])
        column = getattr(rule.expectation, "column", None) or getattr(rule.expectation, "column_A", None)
        checked = found_by[n].get("element_count", len(frame))
        counts = success[n], checked, len(positions), positions
        outcomes.append(Outcome(suite, rule.name, column, rule.severity, *counts, _observed(found_by[n])))
    return outcomes


def _observed(result: dict[str, Any]) -> str | None:
    value = result.get("observed_value")
    if value is None and "element_count" not in result:
        value = result.get("partial_unexpected_list") or result.get("partial_missing_list") or None
    if isinstance(value, float):
        return f"{value:,.15g}"
    if isinstance(value, list):
        return some(value, 12)
    return None if value is None else str(value)


def _failing_rows(result: Any) -> Ints:
    return np.asarray(result.result.get("unexpected_index_list") or [], dtype=np.int64)


def _column_judged_by_row(rule: Rule) -> str | None:
    return getattr(rule.expectation, "column", None) if _is_row_by_row(rule) else None


def _columns_with_few_values(frame: pd.DataFrame, rules: dict[int, Rule]) -> dict[str, NDArray[Any]]:
    """Such as ages or flags, with their distinct values."""
    names = {name for name in map(_column_judged_by_row, rules.values()) if name and name in frame}
    return {name: few for name in names if (few := _few_values(frame[name])) is not None}


def _on_distinct_values(
    suite: str, values: dict[str, NDArray[Any]], rules: dict[int, Rule]
) -> dict[int, _Verdict]:
    """Each value is judged once. Most suites ask what an earlier one has, and take its verdict."""
    keys, verdicts, columns, unjudged = {}, {}, {}, {}
    for n, rule in rules.items():
        if (name := _column_judged_by_row(rule)) in values:
            few = values[name]
            column = hashlib.sha256(few.dtype.str.encode() + few.tobytes()).hexdigest()
            renamed = replace(rule, expectation=rule.expectation.copy(update={"column": column}))
            keys[n] = repr(renamed.expectation)
            if (verdict := _verdicts.get(keys[n])) is None:
                columns[column], unjudged[n] = few, renamed
            else:
                verdicts[n] = verdict
    size = max(map(len, columns.values()), default=0)
    distinct = pd.DataFrame({column: np.resize(few, size) for column, few in columns.items()})
    if len(_verdicts) > _MOST_VERDICTS:
        _verdicts.clear()
    for n, result in _validate(suite, distinct, unjudged).items():
        wrong = distinct[unjudged[n].expectation.column].to_numpy()[_failing_rows(result)]
        verdicts[n] = _verdicts[keys[n]] = bool(result.success), wrong
    return verdicts


def _jobs(
    frame: pd.DataFrame, rules: dict[int, Rule], judged: Collection[str]
) -> Iterator[tuple[pd.DataFrame, dict[int, Rule]]]:
    """Rows, and the rules to run on them. The columns that were `judged` already may not be needed."""
    frame = frame.drop(
        columns=[name for name in judged if all(_avoids(rule, name) for rule in rules.values())]
    )
    chunked = {n: rule for n, rule in rules.items() if _is_row_by_row(rule) and len(frame) > CHUNK_ROWS}
    yield frame, {n: rule for n, rule in rules.items() if n not in chunked}
    for start in range(0, len(frame), CHUNK_ROWS):
        yield frame.iloc[start : start + CHUNK_ROWS], chunked


def _few_values(column: pd.Series) -> NDArray[Any] | None:
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "bif" or column.empty:
        return None
    values = column.to_numpy()
    if values.dtype == bool:
        return np.unique([values.all(), values.any()])
    if len(pd.unique(values[:_FEW_VALUES])) > _FEW_VALUES / 2:
        return None
    distinct = pd.unique(values)
    return distinct if len(distinct) <= _FEW_VALUES else None


def _avoids(rule: Rule, column: object) -> bool:
    """Great Expectations hashes every column that it is given, so those not needed are dropped."""
    kind = rule.expectation.expectation_type
    return kind == "expect_table_row_count_to_equal" or getattr(rule.expectation, "column", column) != column


def _is_row_by_row(rule: Rule) -> bool:
    expectation = rule.expectation
    return (
        expectation.expectation_type in _ROW_BY_ROW
        and expectation.mostly == 1
        and not expectation.row_condition
    )


@contextmanager
def _batch_definition(name: str) -> Iterator[Any]:
    """In a context that no other job is using: threads that share one validate each other's frames.

    Its source is new, as an old one would remember what it found of the last frame.
    """
    try:
        context = _idle_contexts.pop()
    except IndexError:
        context = _new_context()
    yield (
        context.data_sources.add_pandas(name)
        .add_dataframe_asset(name)
        .add_batch_definition_whole_dataframe(name)
    )
    context.data_sources.delete(name)
    _idle_contexts.append(context)


def _new_context() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context: Any = gx.get_context(mode="ephemeral", project_config=config)
    # It would turn its whole config into YAML at each change of a source, and keep that for no one.
    context._save_project_config = lambda: None
    return context


def _validate(name: str, rows: pd.DataFrame, rules: dict[int, Rule]) -> dict[int, Any]:
    """Results by rule number. They come back in any order, and only once for equal expectations."""
    if not rules:
        return {}
    import great_expectations as gx

    distinct: dict[str, Any] = {}
    keys = {n: repr(rule.expectation) for n, rule in rules.items()}
    for n, key in keys.items():
        distinct.setdefault(key, rules[n].expectation.copy(update={"meta": {"key": key}}))
    suite = gx.ExpectationSuite(name=name, expectations=list(distinct.values()))
    with _batch_definition(name) as batches:
        results = batches.get_batch({"dataframe": rows}).validate(suite, result_format="COMPLETE").results
    by_key = {result.expectation_config.meta["key"]: result for result in results}
    for n, key in keys.items():
        info = by_key[key].exception_info or {}
        for report in [info] if "raised_exception" in info else info.values():
            if report["raised_exception"]:
                raise CannotRun(rules[n].name, name, report["exception_message"])
    return {n: by_key[key] for n, key in keys.items()}
