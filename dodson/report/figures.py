"""Numbers and names as people read them."""

from decimal import Decimal
from typing import Any

from dodson.errors import printable

# The exact method's tail is rounding noise below this.
_LEAST_CHANCE = 1e-9


def heading(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def compact(amount: float, digits: int = 4) -> str:
    """An amount in a chart.

    >>> compact(133_453_266.94), compact(-2500), compact(999_960), compact(0.5)
    ('133.5m', '-2.5k', '1m', '0.5')
    """
    amount = float(f"{amount:.{digits}g}") + 0.0
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:g}{unit}"
    return f"{amount:g}"


def percent(fraction: float) -> str:
    """Two decimals, or as many as a small chance needs.

    >>> percent(0.13956), percent(0.0000123), percent(0)
    ('13.96%', '0.0012%', '0.00%')
    """
    if _LEAST_CHANCE < abs(fraction) < 0.001:
        return f"{Decimal(f'{100 * fraction:.2g}'):f}%"
    return f"{round(100 * fraction, 2) + 0.0:,.2f}%"


def shown(value: Any, as_percent: bool = False) -> str:
    """A cell. Whole numbers, such as years and lines, have no separators; counts come as floats."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if as_percent:
        return percent(float(value))
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() else f"{value:,.2f}"
    return "\n".join(map(printable, str(value).split("\n")))
