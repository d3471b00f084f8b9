"""Mortality tables and life policy valuations. What is listed here is the public interface.

>>> import dodson
>>> basis = dodson.Basis(dodson.standard_ultimate(), interest=0.05)
>>> round(dodson.annuity_due(basis, 65), 4)
13.5498
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dodson._version import __version__
from dodson.errors import ConfigError, DataError, DodsonError, DodsonWarning

if TYPE_CHECKING:
    from dodson.api._public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Basis",
    "ConfigError",
    "DataError",
    "DodsonError",
    "DodsonWarning",
    "MortalityTable",
    "SpotCurve",
    "YearlyRates",
    "__version__",
    "annuity_certain",
    "annuity_due",
    "annuity_immediate",
    "assurance",
    "cash_flow_yield",
    "cash_flows",
    "endowment",
    "gompertz",
    "life_expectancy",
    "makeham",
    "price_groups",
    "pure_endowment",
    "read_table",
    "ruin_metrics",
    "soa_table",
    "standard_ultimate",
    "survival",
    "value",
    "variances",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Numerical libraries load on first use, so that the command line starts at once."""
        if name not in __all__:
            raise AttributeError(f"module 'dodson' has no attribute {name!r}")
        return getattr(import_module("dodson.api._public"), name)

    def __dir__() -> list[str]:
        return __all__
