"""Build the curve that a `[curves.NAME]` describes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson import spot_rates
from dodson._arrays import Floats
from dodson.config.curves import LONGEST_TERM, CurveConfig
from dodson.curves import smith_wilson, smoothing_point
from dodson.errors import DodsonError, Fault, some, unconfirmed
from dodson.valuation.interest import SpotCurve

WHOLE_YEARS = np.arange(1.0, LONGEST_TERM + 1)
_USUAL = {"ufr": 0.12, "cra": 0.005, "va": 0.012}
_CONVERGENCE_PERIOD, _EARLIEST_CONVERGENCE = 40, 60


class Extrapolation(NamedTuple):
    rates: Floats
    alpha: float
    llfr: float | None = None


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a curve goes on from its liquid part."""

    config: CurveConfig
    quoted: Floats
    """The terms of the quotes that are used."""

    @property
    def terms(self) -> Floats:
        """Those at which the curve is stored."""
        return np.union1d(WHOLE_YEARS, self.quoted)

    @property
    def liquid_terms(self) -> Floats:
        """Those up to the last quote."""
        return np.asarray(self.terms[self.terms <= self.quoted[-1]])

    @property
    def convergence_point(self) -> float | None:
        if self.config.method != "smith-wilson" or self.config.alpha:
            return None
        usual = max(self.quoted[-1] + _CONVERGENCE_PERIOD, _EARLIEST_CONVERGENCE)
        return float(self.config.convergence_point or usual)

    def by_smith_wilson(self, instruments: list[smith_wilson.Instrument], ufr: float) -> Extrapolation:
        if self.convergence_point:
            fit = smith_wilson.converging_fit(instruments, ufr, self.convergence_point)
        else:
            fit = smith_wilson.fit(instruments, ufr, self.config.alpha or 0.0)
        return Extrapolation(self._spot_rates(fit.discount(self.terms)), fit.alpha)

    def refitted(self, terms: Floats, rates: Floats, ufr: float) -> Extrapolation:
        """By Smith-Wilson, from zero rates."""
        return self.by_smith_wilson(list(map(smith_wilson.zero_coupon, terms, rates)), ufr)

    def with_va(self, basic: Floats) -> Extrapolation:
        """It is added at every whole year up to the last quote, and at that quote's own term."""
        last = self.quoted[-1]
        chosen = (np.isin(self.terms, WHOLE_YEARS) & (self.terms < last)) | (self.terms == last)
        return self.refitted(self.terms[chosen], basic[chosen] + self.config.va, self.config.ufr)

    def smoothed(self, terms: Floats, rates: Floats, ufr: float, before: float) -> Extrapolation:
        """From the first smoothing point. The LLFR's first forward rate starts at the term `before`."""
        config, force = self.config, terms * np.log1p(rates)
        point, alpha = config.first_smoothing_point or 0, config.alpha or smoothing_point.DEFAULT_ALPHA
        llfr = smoothing_point.last_liquid_forward(terms, force, point, config.weights or {point: 1}, before)
        factors = smoothing_point.discount(self.terms, terms, force, point, llfr, ufr, alpha)
        return Extrapolation(self._spot_rates(factors), alpha, llfr)

    def _spot_rates(self, factors: Floats) -> Floats:
        if not (factors > 0).all():
            raise DodsonError(
                f"the discount factor at {self.terms[np.argmin(factors > 0)]:g} years is not above zero. "
                "Check the quotes, their unit and the ufr, or set a larger alpha"
            )
        return np.asarray(factors ** (-1 / self.terms) - 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskFreeCurve(SpotCurve):
    """Its `rates` have the volatility adjustment, if there is one."""

    recipe: Recipe
    market: Floats = field(repr=False)
    """The spot rates that the quotes give, net of the CRA, at each term up to the last quote."""
    basic: Extrapolation = field(repr=False)
    alpha: float

    def summary(self) -> pd.DataFrame:
        config, recipe = self.recipe.config, self.recipe
        found = {"alpha": self.alpha, "basic_alpha": self.basic.alpha, "llfr": self.basic.llfr}
        found |= {"last_liquid_point": recipe.quoted[-1], "convergence_point": recipe.convergence_point}
        found |= config.model_dump(include={"ufr", "cra", "va", "first_smoothing_point"})
        figures = pd.DataFrame([found], dtype=float)
        return figures.assign(source=config.source, method=config.method, quotes=len(recipe.quoted))

    def reshaped(self, shock: Callable[[Floats, Floats], Floats], ufr_change: float) -> Floats:
        """The basic rates once `shock(terms, rates)` has moved the liquid ones, and the UFR has moved too."""
        recipe, ufr = self.recipe, self.recipe.config.ufr + ufr_change
        terms, rates = recipe.liquid_terms, shock(recipe.liquid_terms, self.market)
        if (point := recipe.config.first_smoothing_point) is None:
            return recipe.refitted(terms, rates, ufr).rates
        # Here EIOPA's workbook starts the first forward rate at the quote before the point.
        return recipe.smoothed(terms, rates, ufr, recipe.quoted[recipe.quoted < point].max(initial=0)).rates

    def doubts(self) -> list[Fault]:
        config = self.recipe.config
        return [
            unconfirmed(
                (
                    f"The {key} of curve {self.name!r} is {100 * getattr(config, key):g}%, which is "
                    "unusually large"
                ),
                "Check its unit: 10 basis points are 0.001",
                f"curves.{self.name}.{key}",
            )
            for key, most in _USUAL.items()
            if abs(getattr(config, key)) > most
        ]


def build_curve(name: str, config: CurveConfig, rows: pd.DataFrame) -> RiskFreeCurve:
    """`rows` are those of its source."""
    try:
        quotes = _quotes(config, rows)
        recipe = Recipe(config, quotes["term"].to_numpy())
        _check_terms(recipe)
        liquid = recipe.liquid_terms
        if config.first_smoothing_point is None:
            basic = recipe.by_smith_wilson([_instrument(*each) for each in quotes.to_numpy()], config.ufr)
            market = basic.rates[: len(liquid)]
        else:
            market = _bootstrapped(quotes, liquid)
            basic = recipe.smoothed(liquid, market, config.ufr, config.first_smoothing_point - 1)
        adjusted = recipe.with_va(basic.rates) if config.va else basic
    except DodsonError as error:
        raise DodsonError(f"curves.{name}: {error}.") from None
    rates = dict(zip(recipe.terms.tolist(), adjusted.rates.tolist(), strict=True))
    return RiskFreeCurve(rates, name=name, recipe=recipe, market=market, basic=basic, alpha=adjusted.alpha)


def _quotes(config: CurveConfig, rows: pd.DataFrame) -> pd.DataFrame:
    """Each liquid `term`, its `quote` net of the CRA, and its `coupons` a year: 0 for a zero rate."""
    last, terms = config.last_liquid_point or LONGEST_TERM, rows["term"].sort_values()
    rows = rows[(rows["term"] > 0) & (rows["term"] <= last + 1e-9)].sort_values("term")
    if rows.empty or (config.last_liquid_point and not np.isclose(rows["term"].iloc[-1], last)):
        raise DodsonError(
            f"source {config.source!r} has no quote at the last liquid point, {last:g} years. Add one, or "
            f"set last_liquid_point to one of its terms: {some((f'{term:g}' for term in terms), 30)}"
        )
    par = rows.reindex(columns=["par_rate", "coupons"])
    quote = par["par_rate"].fillna(rows["rate"]) - config.cra
    return pd.DataFrame({"term": rows["term"], "quote": quote, "coupons": par["coupons"].fillna(0)})


def _check_terms(recipe: Recipe) -> None:
    config, quoted = recipe.config, recipe.quoted
    if recipe.convergence_point and recipe.convergence_point <= quoted[-1]:
        raise DodsonError(f"the convergence_point must come after the last quote, at {quoted[-1]:g} years")
    if (point := config.first_smoothing_point) is None:
        return
    if lacking := sorted({point, *(config.weights or ())} - set(quoted.tolist())):
        raise DodsonError(
            f"source {config.source!r} has no liquid quote at {some(lacking)} years. Add each, or correct "
            "first_smoothing_point, weights or last_liquid_point"
        )
    if quoted[-1] > point and not config.weights:
        raise DodsonError(
            "there are quotes after the first_smoothing_point. Give their weights, or set "
            f"last_liquid_point = {point} to leave them out"
        )


def _instrument(term: float, quote: float, coupons: float) -> smith_wilson.Instrument:
    if not coupons:
        return smith_wilson.zero_coupon(term, quote)
    return smith_wilson.Instrument(*spot_rates.bond_payments(term, quote, coupons), 1.0)


def _bootstrapped(quotes: pd.DataFrame, wanted: Floats) -> Floats:
    """Spot rates at the `wanted` terms, with a constant forward rate between quotes."""
    terms, rates, coupons = quotes.to_numpy().T
    if len(set(coupons)) > 1:
        raise DodsonError("its source's files hold quotes of different kinds. Give it one kind")
    spot = spot_rates.from_par(terms, rates, coupons[0]) if coupons[0] else rates
    curve = SpotCurve(dict(zip(terms.tolist(), spot.tolist(), strict=True)))
    return np.asarray(curve.discount(np.zeros(1), wanted) ** (-1 / wanted) - 1)
