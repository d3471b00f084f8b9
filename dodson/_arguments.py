"""Checks on the arguments of public calls. Each gives the value back in its plain type, or refuses it."""

import contextlib
import math
import reprlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NoReturn, TypeVar

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.errors import ConfigError

Choice = TypeVar("Choice")

_LAST_YEAR = 9999
# Beyond this a float cannot tell one whole number from the next.
_LARGEST_WHOLE = 2**53


def refuse(name: str, given: object, wanted: str, advice: str = "") -> NoReturn:
    is_short = given is None or isinstance(given, str | list | tuple | dict) or np.isscalar(given)
    shown = reprlib.repr(_native(given)) if is_short else f"a {type(given).__name__}"
    raise ConfigError(f"{name}: give {wanted}, not {shown}. {advice}".rstrip())


def instance(name: str, given: object, kind: Any, wanted: str) -> None:
    if not isinstance(given, kind):
        refuse(name, given, wanted)


def text(name: str, given: object) -> None:
    instance(name, given, str, "text")


def one_of(name: str, given: object, choices: Sequence[Choice]) -> Choice:
    for choice in choices:
        if isinstance(_native(given), type(choice)) and given == choice:
            return choice
    refuse(name, given, " or ".join(map(repr, choices)))


def number(name: str, given: object, least: float = -math.inf, most: float = math.inf) -> float:
    value = _finite(given)
    if not least <= value <= most:
        refuse(name, given, f"a number{_bounds(least, most)}")
    return value


def whole(
    name: str, given: object, least: float = -math.inf, most: float = math.inf, advice: str = ""
) -> int:
    """`advice` is for a number with a fraction."""
    value = _finite(given)
    if not (least <= value <= most and _is_whole(value)):
        refuse(name, given, f"a whole number{_bounds(least, most)}", advice if value % 1 > 0 else "")
    return int(value)


def calendar_year(name: str, given: object) -> int:
    return whole(name, given, 1, _LAST_YEAR)


def year_span(name: str, given: Any) -> tuple[int, int]:
    pair = _native(given)
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        refuse(name, given, "a first and a last year, such as (1950, 2150)")
    first, last = (calendar_year(name, year) for year in pair)
    if first > last:
        refuse(name, given, "the earlier year first")
    return first, last


def numbers(name: str, given: Any, least: float = -math.inf, wanted: str = "") -> Floats:
    """An array of any shape. Numpy alone would take None, bools and dates for numbers."""
    wanted = wanted or f"numbers{_bounds(least, math.inf)}"
    try:
        array = np.asarray(given, None if hasattr(given, "dtype") else object)
    except ValueError:
        refuse(name, given, wanted)
    if array.dtype.kind in "iuf":
        values = array.astype(float, copy=False)
    else:
        is_time = array.dtype.kind in "mM"
        each = [math.nan if is_time else _finite(item) for item in array.flat]
        values = np.reshape(each, array.shape)
    wrong = ~(np.isfinite(values) & (values >= least)) | np.ma.getmask(given if np.ma.isMA(given) else 0)
    if wrong.any():
        refuse(name, array.flat[wrong.argmax()], wanted)
    return values


def wholes(name: str, given: object, least: float = -math.inf) -> Ints:
    values = numbers(name, given, least)
    wrong = (values % 1 != 0) | (np.abs(values) >= _LARGEST_WHOLE)
    if wrong.any():
        refuse(name, values.flat[wrong.argmax()], "whole numbers")
    return values.astype(np.int64)


def as_settings(given: Any) -> Any:
    """Keywords in the types that a config file gives, so that 40.0 and numpy's 40 pass as 40."""
    given = _native(given)
    if isinstance(given, Mapping):
        return {key: as_settings(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [as_settings(value) for value in given]
    return int(given) if isinstance(given, float) and _is_whole(given) else given


def _native(given: Any) -> Any:
    is_plain_numpy = isinstance(given, np.generic | np.ndarray) and given.dtype.kind not in "mM"
    return given.tolist() if is_plain_numpy and not np.ma.is_masked(given) else given


def _finite(given: object) -> float:
    """NaN for anything but a finite number."""
    if type(given) is float and math.isfinite(given):
        return given
    value = _native(given)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        with contextlib.suppress(OverflowError, ValueError):
            return float(value) if math.isfinite(value) else math.nan
    return math.nan


def _is_whole(value: float) -> bool:
    return value.is_integer() and abs(value) < _LARGEST_WHOLE


def _bounds(least: float, most: float) -> str:
    if most < math.inf:
        return f" from {least:g} to {most:g}"
    return f" of {least:g} or more" if least > -math.inf else ""
