"""A regulator's shocks, correlations and factors, as a file of rules gives them."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from dodson._arrays import Floats
from dodson.config.root import decoded
from dodson.config.section import Number, Rate, Section, Share, at_most, parse
from dodson.errors import ConfigError, suggest

SHIPPED = Path(__file__).parent / "regimes"
LIFE = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
BSCR = ("market", "default", "life", "health", "non_life")
_RISKS = {"life": LIFE, "market_up": MARKET, "market_down": MARKET, "bscr": BSCR}

Text = Annotated[str, Field(min_length=1)]
Rise = Annotated[Number, at_most(5, "for 15% write 0.15")]
Points = Annotated[Number, at_most(0.1, "for 0.15% write 0.0015")]
Term = Annotated[float, Field(ge=0)]


class Sourced(Section):
    source: Text
    second_hand: bool = False


class LifeRules(Sourced):
    mortality: Rise
    longevity: Share
    expenses: Rise
    expense_inflation: Points
    revision: Share
    catastrophe: Points
    lapse_up: Rise
    lapse_down: Share
    most_lapse_fall: Share
    mass_lapse: Share
    mass_lapse_of_managed_funds: Share


class TermShock(Section):
    up: Rise
    down: Share
    up_shift: Points = 0.0
    down_shift: Points = 0.0


class InterestRules(Sourced):
    method: Literal["relative", "relative-and-shift"]
    least_rise: Points = 0.0
    ufr_change: Points | None = None
    shocks: Annotated[dict[Term, TermShock], Field(min_length=1)]
    floor: dict[Term, Rate] = Field(default_factory=dict)


class Matrix(Sourced):
    pairs: dict[str, dict[str, Annotated[Number, Field(ge=-1, le=1)]]]

    def of(self, risks: Sequence[str]) -> Floats:
        matrix = np.eye(len(risks))
        for one, others in self.pairs.items():
            for other, value in others.items():
                matrix[risks.index(one), risks.index(other)] = value
                matrix[risks.index(other), risks.index(one)] = value
        return matrix

    def faults(self, risks: Sequence[str]) -> Iterator[str]:
        given = [frozenset((one, other)) for one, others in self.pairs.items() for other in others]
        for name in sorted({name for pair in given for name in pair} - set(risks)):
            yield f"unknown risk {name!r}. {suggest(name, risks)}"
        for pair in combinations(risks, 2):
            if given.count(frozenset(pair)) != 1:
                yield f"give {' with '.join(pair)} exactly once, as 0 if they are not correlated"
        if any(len(pair) == 1 for pair in given):
            yield "a risk is paired with itself. Remove that"
        # Capital is never negative, so only the negative correlations can make xᵀMx so.
        matrix = self.of(risks)
        negatives = np.minimum(matrix, np.eye(len(risks)))
        if np.linalg.eigvalsh(matrix)[0] < 0 and np.linalg.eigvalsh(negatives)[0] < -1e-12:
            yield "these correlations contradict each other. Check the negative ones"


class Correlations(Section):
    life: Matrix
    market_up: Matrix
    market_down: Matrix
    bscr: Matrix

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for name, risks in _RISKS.items():
            if fault := next(getattr(self, name).faults(risks), None):
                raise ValueError(f"{name}: {fault}")
        return self

    def combined(self, name: str, capital: Mapping[str, Floats | float | None]) -> Floats:
        """√(xᵀMx). A risk that is missing or None is left out."""
        risks = _RISKS[name]
        given = [capital.get(risk) for risk in risks]
        x = np.array(np.broadcast_arrays(*(0.0 if each is None else each for each in given)))
        return np.asarray(
            np.sqrt((x * np.tensordot(getattr(self, name).of(risks), x, 1)).sum(axis=0).clip(0))
        )


class OperationalRules(Sourced):
    of_premiums: Share
    of_premium_growth: Share
    allowed_growth: Rise
    of_provisions: Share
    most_of_bscr: Share


class McrRules(Sourced):
    of_with_profits: Share
    of_discretionary_benefits: Share
    of_other_provisions: Share
    of_capital_at_risk: Points
    least_of_scr: Share
    most_of_scr: Share

    @model_validator(mode="after")
    def _check_corridor(self) -> Self:
        if self.least_of_scr > self.most_of_scr:
            raise ValueError("least_of_scr is above most_of_scr")
        return self


class RiskMarginRules(Sourced):
    cost_of_capital: Share
    taper: Share = 1.0
    least_taper: Share = 0.0


class Regime(Section):
    name: Text
    applies_from: date
    life: LifeRules
    interest: InterestRules
    correlations: Correlations
    operational: OperationalRules
    mcr: McrRules
    risk_margin: RiskMarginRules

    def sections(self) -> dict[str, Sourced]:
        nested = {f"correlations.{name}": each for name, each in self.correlations}
        return {name: each for name, each in (dict(self) | nested).items() if isinstance(each, Sourced)}

    @property
    def second_hand(self) -> list[str]:
        return [name for name, each in self.sections().items() if each.second_hand]

    def parameters(self) -> list[dict[str, object]]:
        """A row for each number."""
        return [
            {"section": name, "parameter": key, "value": value}
            | {"source": section.source, "second_hand": section.second_hand}
            for name, section in self.sections().items()
            for key, value in _numbers(section)
        ]


def _numbers(settings: BaseModel | Mapping[object, object], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in dict(settings).items():
        name = prefix + (f"{key:g}" if isinstance(key, float) else str(key))
        if isinstance(value, BaseModel | Mapping):
            yield from _numbers(value, "" if key == "pairs" else f"{name}.")
        elif isinstance(value, float):
            yield name, value


def read_regime(data: bytes, name: str) -> Regime:
    try:
        return parse(Regime, tomllib.loads(decoded(data, name)), f"{name}: ")
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{name} is not valid TOML: {error}") from None


@cache
def shipped_regimes() -> list[Regime]:
    """Solvency II as first published, and as reviewed."""
    return [read_regime(path.read_bytes(), path.name) for path in sorted(SHIPPED.glob("*.toml"))]


def regime_at(as_of: date, files: Mapping[str, bytes]) -> Regime:
    """The latest in force of the user's `files`, or else of those shipped. Before them all, the earliest."""
    regimes = [read_regime(data, name) for name, data in files.items()] or shipped_regimes()
    by_date = {each.applies_from: each for each in regimes}
    if len(by_date) < len(regimes):
        raise ConfigError("solvency.rules: two files have the same applies_from. Correct one, or remove it.")
    return by_date[max((day for day in by_date if day <= as_of), default=min(by_date))]
