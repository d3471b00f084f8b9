"""What deserves a look in a projection."""

from collections.abc import Iterator

import numpy as np

from dodson.config.tables import TableOptions
from dodson.errors import Fault
from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.converging import LONG_TERM_RATE
from dodson.mortality.forecast import Forecaster
from dodson.mortality.life_table import life_expectancy
from dodson.mortality.table import Surface
from dodson.vocabulary import OLDEST_AGE, SEX_NAMES

# No population has kept up so fast a yearly fall, or rise, among adults.
_FASTEST_LASTING_FALL, _FASTEST_LASTING_RISE = 0.05, 0.01
_YOUNGEST_ADULT, _LASTING_YEARS = 20, 30
_SHOWN_AGE = 65


def projection_warnings(forecaster: Forecaster) -> Iterator[str]:
    history, scale, convergence = forecaster.history, forecaster.scale, forecaster.convergence
    if scale is not None and scale.rates.shape[1] > 1 and scale.first_age > history.first_age:
        yield f"Younger ages take the improvement scale's rates for age {scale.first_age}"
    if convergence and len(history.years) == 1 and forecaster.options.long_term_rate is None:
        yield (
            "One year of rates shows no trend, so mortality is not projected to fall. Add years, or set "
            f"long_term_rate, as in long_term_rate = {LONG_TERM_RATE}"
        )
    if forecaster.options.names_no_projection and len(history.years) == 1 and len(forecaster.excluded):
        yield "exclude_years leaves one year, so mortality is not projected to fall. Add earlier years"
    change = forecaster.log_change(_LASTING_YEARS) if convergence is None else None
    if change is not None:
        ages = history.ages
        yearly = np.expm1(change[-1] / _LASTING_YEARS) * (ages >= _YOUNGEST_ADULT)
        limits = (
            ("fall", -yearly, _FASTEST_LASTING_FALL),
            ("rise", yearly * (ages < SPARSE_AGE), _FASTEST_LASTING_RISE),
        )
        for verb, rates, limit in limits:
            if rates.max() > limit:
                yield (
                    f"Mortality at age {ages[rates.argmax()]} is projected to {verb} by {rates.max():.1%} "
                    'every year. Check the latest years, or set projection = "converging"'
                )
    trend = forecaster.trend
    if trend and len(trend.published) < len(trend.fit.cells.years):
        yield "The model is fitted to years interpolated between censuses, which hide most cohort effects"


def unnamed_projection_warning(parts: dict[str, tuple[Forecaster, Surface]], year: int) -> Fault:
    """With what the recommended rule would do for lives aged 65 in `year`, of each sex or of "both"."""
    problem = "It names no projection, so each age's past trend goes on for ever, or none if it had none"
    moves = []
    for sex, (forecaster, surface) in parts.items():
        recommended = forecaster.under(TableOptions(projection="converging"))
        now, then = (_expectancy(each, surface, year) for each in (forecaster, recommended))
        if not np.isnan(now + then):
            moves.append(f"by {then - now:+z.2f} years for {SEX_NAMES[sex]}, from {now:.2f} to {then:.2f}")
    if moves:
        expectancy = f"the cohort life expectancy at {_SHOWN_AGE} in {year}"
        problem += f". The recommended rule would move {expectancy} {', and '.join(moves)}"
    return Fault(
        problem, 'Set projection = "converging" (recommended), or "past-improvement" to keep these figures'
    )


def _expectancy(forecaster: Forecaster, surface: Surface, year: int) -> float:
    if not surface.first_age <= _SHOWN_AGE <= surface.last_age:
        return np.nan
    whole = forecaster.extended(surface, (year, year + OLDEST_AGE - _SHOWN_AGE))
    return float(life_expectancy(whole.q, cohort=True)[year - whole.years[0], _SHOWN_AGE - whole.first_age])
