"""What deserves a look in a projection."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dodson.config.tables import TableOptions
from dodson.errors import Fault, doubt, note, some
from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.converging import LONG_TERM_RATE
from dodson.mortality.forecast import Forecaster
from dodson.mortality.rows import is_finished
from dodson.mortality.shock_years import Periods

# No population has kept up so fast a yearly fall, or rise, among adults.
_FASTEST_LASTING_FALL, _FASTEST_LASTING_RISE = 0.05, 0.01
_YOUNGEST_ADULT, _LASTING_YEARS = 20, 30


def projection_warnings(forecaster: Forecaster) -> Iterator[Fault]:
    history, scale, convergence = forecaster.history, forecaster.scale, forecaster.convergence
    if scale is not None and scale.rates.shape[1] > 1 and scale.first_age > history.first_age:
        yield note(f"Younger ages take the improvement scale's rates for age {scale.first_age}")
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
                yield Fault(
                    f"Mortality at age {ages[rates.argmax()]} is projected to {verb} by {rates.max():.1%} "
                    'every year. Check the latest years, or set projection = "converging"'
                )
    trend = forecaster.trend
    if trend and len(trend.published) < len(trend.fit.cells.years):
        yield note(
            "The model is fitted to years interpolated between censuses, which hide most cohort effects"
        )


def trend_doubts(rates: pd.DataFrame, options: TableOptions, periods: Periods) -> Iterator[Fault]:
    """Whether enough years are left to show a trend. `options` have their method chosen."""
    years = np.unique(rates["year"].dropna().to_numpy(int))
    kept = years[~periods.containing(years, options.excluded_years)]
    has_trend = len(kept) > 1 or (len(kept) == 1 and options.long_term_rate is not None)
    if not len(years) or has_trend or is_finished(rates, options):
        return
    left_out = some(map(periods.label, np.setdiff1d(years, kept).tolist()))
    use_them = "to let those years feed the trend, set exclude_years = []"
    assume = f"long_term_rate = {LONG_TERM_RATE}, or to 0 for no improvement"
    if not len(kept):
        problem = f"No year is left to project from, once {left_out} is kept out of the trend"
        yield doubt(problem, f"Add other years; or set exclude_years = [] and, with one year, {assume}")
    elif options.effective_projection == "converging":
        problem = f"The rates of {periods.label(int(kept[0]))} alone show no trend"
        if left_out:
            yield doubt(f"{problem}, once {left_out} is kept out of it", f"Set {assume}; or, {use_them}")
        else:
            yield doubt(problem, f"Add other years, or set {assume}")
    elif left_out and options.exclude_years is None:
        problem = f"One year is left to show a trend, once {left_out} is kept out of it"
        yield doubt(problem, f'Set projection = "converging" and {assume}; or, {use_them}')
