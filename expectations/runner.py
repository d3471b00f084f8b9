"""Run a Great Expectations suite on a frame, and say which rows fail which rule."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Literal

import numpy as np
import pandas as pd

from dodson._arrays import Ints

Severity = Literal["error", "warning"]

CHUNK_ROWS = 500_000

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

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")


def library() -> ModuleType:
    """`great_expectations.expectations`, imported on first use because that takes seconds."""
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


def run_suite(suite: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[Outcome]:
    """One outcome for each rule, in the rules' order. An expectation that cannot run raises."""
    frame = frame.reset_index(drop=True)
    numbered = dict(enumerate(rules))
    chunked = {n: rule for n, rule in numbered.items() if len(frame) > CHUNK_ROWS and _is_row_by_row(rule)}
    jobs = [(frame, {n: rule for n, rule in numbered.items() if n not in chunked})]
    jobs += [(frame.iloc[start : start + CHUNK_ROWS], chunked) for start in range(0, len(frame), CHUNK_ROWS)]
    batches = _batch_definition(suite)
    success = dict.fromkeys(numbered, True)
    failing: dict[int, list[Ints]] = {n: [] for n in numbered}
    for rows, some_rules in jobs:
        for n, result in _validate(batches, suite, rows, some_rules).items():
            success[n] &= bool(result.success)
            failing[n].append(np.asarray(result.result.get("unexpected_index_list") or [], dtype=np.int64))
    outcomes = []
    for n, rule in numbered.items():
        positions = np.concatenate(failing[n])
        column = getattr(rule.expectation, "column", None) or getattr(rule.expectation, "column_A", None)
        outcomes.append(
            Outcome(
                suite, rule.name, column, rule.severity, success[n], len(frame), len(positions), positions
            )
        )
    return outcomes


def _is_row_by_row(rule: Rule) -> bool:
    return rule.expectation.expectation_type in _ROW_BY_ROW and rule.expectation.mostly == 1


def _batch_definition(name: str) -> Any:
    """In a context of its own: threads that share one validate each other's frames."""
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    return (
        context.data_sources.add_pandas(name)
        .add_dataframe_asset(name)
        .add_batch_definition_whole_dataframe(name)
    )


def _validate(batches: Any, name: str, rows: pd.DataFrame, rules: dict[int, Rule]) -> dict[int, Any]:
    """Results by rule number. They come back in any order, and only once for equal expectations."""
    if not rules:
        return {}
    import great_expectations as gx

    distinct: dict[str, Any] = {}
    keys = {n: repr(rule.expectation) for n, rule in rules.items()}
    for n, key in keys.items():
        distinct.setdefault(key, rules[n].expectation.copy(update={"meta": {"key": key}}))
    suite = gx.ExpectationSuite(name=name, expectations=list(distinct.values()))
    results = batches.get_batch({"dataframe": rows}).validate(suite, result_format="COMPLETE").results
    by_key = {result.expectation_config.meta["key"]: result for result in results}
    for n, key in keys.items():
        info = by_key[key].exception_info or {}
        for report in [info] if "raised_exception" in info else info.values():
            if report["raised_exception"]:
                raise RuntimeError(
                    f"Rule {rules[n].name!r} of suite {name!r} cannot run: {report['exception_message']}"
                )
    return {n: by_key[key] for n, key in keys.items()}
