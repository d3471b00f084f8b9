"""Place each rate of a select table at its attained age and its duration."""

from dataclasses import replace

import numpy as np

from dodson._arrays import Floats
from dodson.errors import some
from dodson.readers.advice import codes_hint, ignore_hint
from dodson.readers.layout.dimensions import require_years
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import settled
from dodson.readers.reading import Log
from dodson.readers.sheet import Column
from dodson.readers.values.labels import OPEN, age_of, durations_of


def with_one_age(seen: Observations) -> tuple[Observations, str]:
    """The observations, and the key that gives their ages.

    A row of durations is that of an age at issue. An attained age beside it is that of the ultimate rate,
    and goes on alone once the ages at issue end.
    """
    known, durations = seen.records.known, seen.labels("duration")
    if "issue_age" not in known:
        return seen, "age"
    if "age" not in known:
        return seen, "issue_age"
    if "duration" in known or durations is None:
        return seen, "age"
    issued, attained = seen.records["issue_age"], seen.records["age"]
    alone = issued.blank & ~attained.blank
    gaps = _years_between_ages(seen)
    if alone.any() and len(gaps) == 1:
        earlier = attained.map(lambda text: f"{_first_age(text) - gaps[0]:.0f}", object)
        columns = list(seen.records.columns)
        columns[known["issue_age"]] = Column.of(np.where(alone, earlier, issued.map(str, object)).tolist())
        seen = replace(seen, records=replace(seen.records, columns=columns))
        seen = seen.take(~(alone[seen.row] & seen.cells().blank))
    return seen, "issue_age"


def _first_age(text: str) -> float:
    span = age_of(text)
    return span.first if span else np.nan


def _years_between_ages(seen: Observations) -> Floats:
    gaps = seen.records["age"].map(_first_age, float) - seen.records["issue_age"].map(_first_age, float)
    return np.unique(gaps[~np.isnan(gaps)])


def select_ages(seen: Observations, age: Floats, by_issue_age: bool, log: Log) -> tuple[Floats, Floats]:
    """Attained ages, and completed years since selection: NaN for the ultimate rates."""
    labels = seen.labels("duration")
    if labels is None or labels.blank.all():
        if log.hints.select:
            log.refuse("The table has no durations", "Remove the hint select, or set columns.duration")
        return age, np.full(len(age), np.nan)
    require_years(seen.label_header("duration"), "durations", log)
    spans = labels.map(lambda text: durations_of(text or "ultimate") or (np.nan, np.nan), float)
    first, written = spans.T.copy()
    written[np.isfinite(written) & (written > first)] = np.nan
    unknown = np.isnan(written)
    if unknown.any():
        fix = f"Write whole years, or ultimate; or set {codes_hint('duration', labels.take(unknown).texts)}"
        seen.reject_labels("duration", unknown, "This is not a duration", fix, log)
    if not np.isfinite(written).any():
        return np.where(np.isnan(written), np.nan, age), np.full(len(age), np.nan)
    start = np.nanmin(written)
    layout = _layout(seen, by_issue_age, is_canonical=bool(labels.blank.any() and start == 0), log=log)
    if start > 1:
        log.refuse(
            f"The durations start at {start:.0f}",
            "Start them at 0 for completed years, or 1 for policy years",
        )
    missing = np.setdiff1d(np.arange(start, np.nanmax(first)), written)
    if len(missing) and not unknown.any():
        log.refuse(f"The table has no rates for duration {some(missing.astype(int))}", "Add them")
    duration = written - start
    select_period = duration[np.isfinite(duration)].max() + (duration == OPEN).any()
    if _has_both_ages(seen) and by_issue_age and (_years_between_ages(seen) != select_period).any():
        problem = f"The two ages of a row are not {select_period:.0f} years apart, as the select period is"
        headers = (ignore_hint([seen.records.header(key)]) for key in ("age", "issue_age"))
        log.refuse(problem, f"Leave out the one that does not hold for the whole row: {' or '.join(headers)}")
    log.decide(
        f"A select table by {layout.replace('-', ' ')}: duration {start:.0f} is the first policy year, "
        f"and the ultimate rates apply after {select_period:.0f} years"
    )
    duration = np.minimum(duration, select_period)
    attained = age + (duration if layout == "issue-age" else 0 * duration)
    return attained, np.where(duration == select_period, np.nan, duration)


def _has_both_ages(seen: Observations) -> bool:
    return {"age", "issue_age"} <= seen.records.known.keys()


def _layout(seen: Observations, by_issue_age: bool, is_canonical: bool, log: Log) -> str:
    """Whether the ages are at issue or attained, in the words of the hint `select`."""
    if _has_both_ages(seen):
        return "issue-age" if by_issue_age else "attained-age"
    if by_issue_age:
        return log.hints.select or "issue-age"
    problem = "The table is by age and duration, and does not say whether its ages are at issue or attained"
    if layout := settled("select", seen.wording("age"), problem, log):
        return layout
    if not is_canonical:
        log.refuse(problem, 'Set select = "issue-age" or select = "attained-age"')
    return "attained-age"
