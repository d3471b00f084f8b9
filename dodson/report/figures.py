"""Numbers and names as people read them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from dodson.errors import percent, printable

SEX_WORDS = {"M": "male", "F": "female"}

_OWN_NAME = ":"
_HEADINGS = {
    "unwinding": "Interest on the reserve",
    "appeared": "Appeared, issued earlier",
    "paying_after_death": "Still paying after death",
    "made_paid_up": "Made paid-up",
    "paid_up": "Paid-up",
    "exchange": "Exchange rates",
    "policy_id": "Policy",
    "long_term_rate": "Long-term rate",
    "aic": "AIC",
    "bic": "BIC",
}


def heading(name: str) -> str:
    """One of Dodson's identifiers in words."""
    if name.startswith(_OWN_NAME):
        return name.removeprefix(_OWN_NAME)
    return _HEADINGS.get(name) or name[:1].upper() + name[1:].replace("_", " ")


def own_name(name: str) -> str:
    """A name of the user's, marked so that `heading` leaves it as it is."""
    return _OWN_NAME + name


def instant(iso: str) -> str:
    return iso[:19].replace("T", " ")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


class Unit(NamedTuple):
    """The one unit of a chart's amounts.

    >>> unit = Unit.of([133_453_266.94, -2500])
    >>> unit.exact(500_000), unit.rounded(133_453_266.94), unit.aligned(-2_340_000)
    ('0.5m', '133.5m', '-2.3m')
    """

    size: float
    suffix: str
    decimals: int

    @classmethod
    def of(cls, amounts: Iterable[float]) -> "Unit":
        largest = max(map(abs, amounts), default=0.0)
        units = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
        size, suffix = next((unit for unit in units if largest >= unit[0]), (1.0, ""))
        return cls(size, suffix, 1 if largest >= 100 * size else 2)

    def exact(self, amount: float) -> str:
        return f"{amount / self.size:,.10g}{self.suffix}" if amount else "0"

    def rounded(self, amount: float) -> str:
        return self.exact(float(f"{amount:.4g}"))

    def aligned(self, amount: float) -> str:
        return f"{round(amount / self.size, self.decimals) + 0.0:,.{self.decimals}f}{self.suffix}"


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
