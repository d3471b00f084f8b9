"""Place each rate of a select table at its attained age and its duration."""

import numpy as np

from dodson._arrays import Floats
from dodson.errors import some
from dodson.readers.advice import codes_hint
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import settled
from dodson.readers.reading import Log
from dodson.readers.values.labels import OPEN, durations_of
from dodson.readers.values.time_units import length_in


def select_ages(seen: Observations, age: Floats, by_issue_age: bool, log: Log) -> tuple[Floats, Floats]:
    """Attained ages, and completed years since selection: NaN for the ultimate rates."""
    labels = seen.labels("duration")
    layout: str | None = log.hints.select
    if labels is None or labels.blank.all():
        if layout:
            log.refuse("The table has no durations", "Remove the hint select, or set columns.duration")
        return age, np.full(len(age), np.nan)
    if "duration" in seen.records.known and length_in(header := seen.records.header("duration")) not in (
        None,
        "years",
    ):
        log.refuse(f"The durations are in {length_in(header)}", "Give them in years", column=header)
    first, written = labels.map(
        lambda text: durations_of(text or "ultimate") or (np.nan, np.nan), float
    ).T.copy()
    written[np.isfinite(written) & (written > first)] = np.nan
    if (unknown := np.isnan(written)).any():
        fix = f"Write whole years, or ultimate; or set {codes_hint('duration', labels.take(unknown).texts)}"
        seen.reject_labels("duration", unknown, "This is not a duration", fix, log)
    if not np.isfinite(written).any():
        return np.where(np.isnan(written), np.nan, age), np.full(len(age), np.nan)
    start = np.nanmin(written)
    is_canonical = labels.blank.any() and start == 0
    problem = "The table is by age and duration, and does not say whether its ages are at issue or attained"
    layout = layout if by_issue_age else settled("select", seen.wording("age"), problem, log)
    layout = layout or ("issue-age" if by_issue_age else "attained-age" if is_canonical else None)
    if layout is None:
        log.refuse(problem, 'Set select = "issue-age" or select = "attained-age"')
    if start > 1:
        log.refuse(
            f"The durations start at {start:.0f}",
            "Start them at 0 for completed years, or 1 for policy years",
        )
    if len(missing := np.setdiff1d(np.arange(start, np.nanmax(first)), written)) and not unknown.any():
        log.refuse(f"The table has no rates for duration {some(missing.astype(int))}", "Add them")
    duration = written - start
    select_period = duration[np.isfinite(duration)].max() + (duration == OPEN).any()
    log.decide(
        f"A select table by {layout.replace('-', ' ')}: duration {start:.0f} is the first policy year, "
        f"and the ultimate rates apply after {select_period:.0f} years"
    )
    duration = np.minimum(duration, select_period)
    attained = age + (duration if layout == "issue-age" else 0 * duration)
    return attained, np.where(duration == select_period, np.nan, duration)
