"""How the standard formula adds risks up: the life and market modules, the BSCR, the SCR and the MCR."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from dodson.capital.life import NETTED, STRESSES
from dodson.capital.regime import BSCR, LIFE, MARKET, OperationalRules, Regime
from dodson.config.solvency import SolvencyConfig
from dodson.errors import ConfigError

Figures = dict[str, float | None]
"""None is left out."""

_LAPSES = ("lapse_up", "lapse_down", "lapse_mass")
_MODULES = {"life": LIFE, "market": MARKET, "bscr": (*BSCR, "intangibles")}
_OF_THE_USER = ("earned_premiums", "previous_earned_premiums", "loss_absorption", "mcr_floor", "own_funds")


def life_risks(totals: Mapping[str, Any]) -> dict[str, Any]:
    """From the stresses' totals. Lapse risk is the largest of its three."""
    risks = {name: np.maximum(totals[name], 0) if name in NETTED else totals[name] for name in STRESSES}
    return risks | {"lapse": reduce(np.maximum, (totals[name] for name in _LAPSES))}


def life_capital(regime: Regime, totals: pd.DataFrame, disability: Any = None) -> pd.DataFrame:
    """Rows of the stresses' totals, with `lapse` and `life`."""
    risks = life_risks({name: totals[name].to_numpy() for name in STRESSES})
    return totals.assign(
        **risks, life=regime.correlations.combined("life", risks | {"disability": disability})
    )


def operational_risk(rules: OperationalRules, bscr: Any, bel: Any, earned: Any, earned_before: Any) -> Any:
    """The best estimate and the premiums are gross of reinsurance."""
    growth = np.maximum(earned - (1 + rules.allowed_growth) * earned_before, 0)
    on_premiums = rules.of_premiums * earned + rules.of_premium_growth * growth
    return np.minimum(
        rules.most_of_bscr * bscr, np.maximum(on_premiums, rules.of_provisions * np.maximum(bel, 0))
    )


def earned_premiums(settings: SolvencyConfig, otherwise: float) -> tuple[float, float]:
    """This year's and last year's. Without last year's there is no growth."""
    earned = otherwise if settings.earned_premiums is None else settings.earned_premiums
    return earned, earned if settings.previous_earned_premiums is None else settings.previous_earned_premiums


@dataclass(eq=False)
class Requirement:
    """The company's, gross or net. `totals` is one row of the stresses' totals."""

    regime: Regime
    settings: SolvencyConfig
    totals: pd.DataFrame
    gross_bel: float
    assets: Mapping[str, float] | None
    """Their `value`, and that after the stresses `up` and `down`."""

    @cached_property
    def figures(self) -> Figures:
        settings, combined = self.settings, self.regime.correlations.combined
        life = life_capital(self.regime, self.totals, settings.modules.disability).iloc[0]
        found: dict[str, Any] = dict(settings.modules) | {
            name: getattr(settings, name) for name in _OF_THE_USER
        }
        found |= {name: life[name] for name in (*STRESSES, "lapse", "life", "bel", "capital_at_risk")}
        future_bonuses = settings.discretionary_benefits or 0.0
        found["bel"] += future_bonuses
        if settings.revisable is None:
            found["revision"] = None
        found["assets"] = self.assets["value"] if self.assets else None
        up, down = (
            life[f"interest_{way}"] + (self.assets["value"] - self.assets[way] if self.assets else 0.0)
            for way in ("up", "down")
        )
        found |= {"interest_up_loss": up, "interest_down_loss": down, "interest": max(up, down, 0.0)}
        found["market"] = combined("market_up" if up > down else "market_down", found)
        found["bscr"] = combined("bscr", found) + (found["intangibles"] or 0.0)
        found["operational"] = operational_risk(
            self.regime.operational,
            found["bscr"],
            self.gross_bel + future_bonuses,
            *earned_premiums(settings, 0.0),
        )
        found["scr"] = self._after_absorption(found["bscr"] + found["operational"])
        found |= self._mcr(life, found["scr"])
        return {name: None if each is None else float(each) for name, each in found.items()}

    def modules(self) -> list[dict[str, Any]]:
        """The parts of each sum, which add up to it."""
        figures, rows = self.figures, []
        for whole, risks in _MODULES.items():
            parts = {name: figures[name] for name in risks}
            saved = (figures[whole] or 0.0) - sum(each or 0.0 for each in parts.values())
            rows += [(whole, *part) for part in (parts | {"diversification": saved}).items()]
        absorbed = figures["loss_absorption"]
        parts = {
            "bscr": figures["bscr"],
            "operational": figures["operational"],
            "loss_absorption": absorbed and -absorbed,
        }
        rows += [("scr", *part) for part in parts.items()]
        return [
            {"part_of": whole, "module": name, "amount": amount, "origin": self._origin(name, amount)}
            for whole, name, amount in rows
        ]

    def _origin(self, name: str, amount: float | None) -> str:
        if amount is None:
            return "left out"
        return "given" if name in (*dict(self.settings.modules), *_OF_THE_USER) else "calculated"

    def _after_absorption(self, capital: float) -> float:
        absorbed = self.settings.loss_absorption or 0.0
        if absorbed > capital:
            raise ConfigError(
                f"solvency.loss_absorption: {absorbed:,.2f} is more than the {capital:,.2f} of capital that "
                "it is taken from. Correct it."
            )
        return capital - absorbed

    def _mcr(self, totals: pd.Series, scr: float) -> dict[str, float]:
        rules, with_profits = self.regime.mcr, totals["with_profits_bel"]
        linear = (
            rules.of_with_profits * max(with_profits, 0)
            - rules.of_discretionary_benefits * (self.settings.discretionary_benefits or 0)
            + rules.of_other_provisions * max(totals["bel"] - with_profits, 0)
            + rules.of_capital_at_risk * totals["capital_at_risk"]
        )
        held = min(max(linear, rules.least_of_scr * scr), rules.most_of_scr * scr)
        return {
            "mcr_linear": linear,
            "mcr_before_floor": held,
            "mcr": max(held, self.settings.mcr_floor or 0),
        }
