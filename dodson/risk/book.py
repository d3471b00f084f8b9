"""What a real book, and each of its lines, stands to lose by deaths in the next twelve months."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dodson._arrays import Floats, to_cents
from dodson.config.risk import RuinConfig
from dodson.errors import percent
from dodson.risk.ruin import Exposure, measure
from dodson.risk.simulation import FEWEST_IN_TAIL, default_paths
from dodson.valuation.projection import Projection
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation

_MISLEADING_FACTOR = 2
# Below this both methods say that ruin is out of the question, and the exact one is mostly rounding.
_NEGLIGIBLE = 1e-9
_BANDS, _UNBANDED = 60, 1e-5


def exposure_to_death(valuation: Valuation, config: RuinConfig) -> tuple[Floats, Floats]:
    """For each policy, the chance of a covered death within twelve months, and its cost to the insurer."""
    book, reserve = valuation.contracts.book, valuation.reserve
    if not len(book):
        return reserve, reserve
    chance, claims = valuation.gathered(_death_claims)
    chance = chance.clip(0.0, 1.0) * (claims > 0)
    benefit = np.divide(claims, chance, out=np.zeros(len(book)), where=chance > 0)
    cost = benefit if config.amount == "sum-assured" else np.maximum(benefit - reserve, 0.0) * (benefit > 0)
    return chance, to_cents(cost * book.retained)


def deaths_of(valuation: Valuation, config: RuinConfig) -> pd.DataFrame:
    """For each row of a book, all that its ruin depends on."""
    book = valuation.contracts.book
    chance, cost = exposure_to_death(valuation, config)
    return pd.DataFrame(
        {"chance": chance, "cost": cost, "count": book.count, "line": book.text("line").array}
    )


def _death_claims(part: Prospective) -> Floats:
    return Projection(part.projection.book, part.basis.net(), part.as_of).death_claims(part.premium)


def capital_shares(deviations: list[float]) -> Floats:
    """Independent lines share capital as they share the variance; equally, if there is none."""
    variances = np.square(deviations) if any(deviations) else np.ones(len(deviations))
    return np.asarray(variances / variances.sum())


@dataclass(eq=False)
class BookRisk:
    deaths: pd.DataFrame
    """From `deaths_of`."""
    config: RuinConfig

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:
        chance, cost, count = (self.deaths[name].to_numpy() for name in ("chance", "cost", "count"))
        return chance, cost, count

    @cached_property
    def whole(self) -> Exposure:
        return Exposure.of(*self._columns)

    @cached_property
    def lines(self) -> dict[str | None, Exposure]:
        """By name. Policies with no line make one of their own, under None."""
        if self.deaths["line"].isna().all():
            return {None: self.whole}
        place, names = pd.factorize(self.deaths["line"], sort=True, use_na_sentinel=False)
        return {
            None if pd.isna(name) else str(name): Exposure.of(*(c[place == n] for c in self._columns))
            for n, name in enumerate(names)
        }

    def metrics(self) -> pd.DataFrame:
        return measure(self.whole, self.config)

    def distribution(self) -> pd.DataFrame | None:
        """The exact one, in bands of whole grid steps, without its far tails. None if claims are certain."""
        if not self.whole.moments().deviation:
            return None
        exact = self.whole.exact
        low, high = (exact.level_exceeded_with(chance) for chance in (1 - _UNBANDED, _UNBANDED))
        width = exact.step * np.ceil((high - low + exact.step) / exact.step / _BANDS)
        edges = low - exact.step / 2 + width * np.arange(np.ceil((high - low + exact.step) / width) + 1)
        beyond = np.array([exact.tail(edge) for edge in edges])
        bands = {"claims_from": edges[:-1].clip(0), "claims_to": edges[1:]}
        return pd.DataFrame(bands | {"probability": -np.diff(beyond), "probability_beyond": beyond[1:]})

    def metrics_by_line(self) -> pd.DataFrame | None:
        """Each line alone, with its share of the capital. None if no policy names a line."""
        if not any(self.lines):
            return None
        paths = self.config.paths
        # The book's own number of paths, so that all lines together cost what it does.
        paths = default_paths(self.whole.q, self.whole.count) if paths is None else paths
        shares = capital_shares([line.moments().deviation for line in self.lines.values()])
        frames = []
        for (name, line), share in zip(self.lines.items(), shares, strict=True):
            terms = self.config.model_copy(update={"capital": share * self.config.capital, "paths": paths})
            frames.append(measure(line, terms).assign(line=name))
        return pd.concat(frames, ignore_index=True).astype({"line": "str"})


def ruin_warnings(metrics: pd.DataFrame) -> list[str]:
    """For the rows of a book, or of its lines."""
    found = []
    normal, exact = (metrics[metrics["method"] == name].to_dict("records") for name in ("normal", "exact"))
    for rough, true in zip(normal, exact, strict=True):
        low, high = sorted([rough["ruin_probability"], true["ruin_probability"]])
        if high > max(_MISLEADING_FACTOR * low, _NEGLIGIBLE):
            where = f" in line {true['line']!r}" if "line" in true else ""
            found.append(
                f"The normal rule is off by more than a factor of two{where}: it puts ruin at "
                f"{percent(rough['ruin_probability'])}, and the exact method at "
                f"{percent(true['ruin_probability'])}. Use the exact figures"
            )
    return found


def too_few_paths(metrics: pd.DataFrame, key: str) -> list[str]:
    """`key` is the setting that gives the number of paths."""
    if metrics["value_at_risk"].notna().all():
        return []
    needed = np.ceil(FEWEST_IN_TAIL / metrics["target"].min())
    return [
        f"The simulation cannot place the target's quantile, so that is blank. It needs {key} = {needed:.0f}"
    ]
