"""The array types used throughout, and how arrays become columns of results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def unfilled(size: int, dtype: Any = float) -> NDArray[Any]:
    """As `np.empty`, but from Arrow's pool, which reuses its pages: fresh ones cost as much as a kernel."""
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(dtype).itemsize), dtype)


def in_cents(amounts: Floats) -> Floats:
    """Money as whole cents, which add up exactly."""
    return np.rint(amounts * 100)


def to_cents(amounts: Floats) -> Floats:
    """Round money to the cent. Adding zero turns −0.0 into 0.0."""
    return in_cents(amounts) / 100 + 0.0


def coded(codes: Ints, words: Sequence[str]) -> "pd.Categorical[str]":
    """Codes as their words, without making a string for each row."""
    return pd.Categorical.from_codes(codes, pd.Index(words), validate=False)


def blank(size: int, dtype: Any = float) -> NDArray[Any]:
    """Zeros that take no memory."""
    return np.broadcast_to(np.zeros((), dtype), size)


def is_blank(values: NDArray[Any]) -> bool:
    """Whether they came from `blank`, which is known without reading them."""
    return values.strides == (0,) and not values[:1].any()


def has_any(values: NDArray[Any]) -> bool:
    return not is_blank(values) and bool(values.any())


def optional(values: NDArray[Any]) -> NDArray[Any]:
    """For a kernel: empty if blank. Always contiguous and read-only, so that it is compiled only once."""
    column = np.ascontiguousarray(values[:0] if is_blank(values) else values).view()
    column.flags.writeable = False
    return column


def sums_by(group: Ints, amounts: Floats, groups: int = 0) -> Floats:
    """By group number, for at least so many `groups`."""
    return np.bincount(group, amounts, groups).astype(float, copy=False)


def tail_sums(values: Floats) -> Floats:
    """Each value with all that follow it, along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def for_each_year(given: float | Sequence[float], years: int) -> Floats:
    """A setting that is one figure, or a list by policy year whose last figure holds from then on."""
    figures = np.atleast_1d(np.asarray(given, float))
    return np.asarray(figures[np.minimum(np.arange(years), len(figures) - 1)])


def added_to_longer(one: Floats, other: Floats) -> Floats:
    """Of two arrays whose last axes may differ. The longer is changed in place."""
    longer, shorter = (one, other) if one.shape[-1] >= other.shape[-1] else (other, one)
    longer[..., : shorter.shape[-1]] += shorter
    return longer
