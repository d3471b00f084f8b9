"""A config with its data: the bases and series that its names stand for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dodson.config.root import Config
from dodson.curves.risk_free import RiskFreeCurve, build_curve
from dodson.mortality.table import MortalityTable
from dodson.plans.catalogue import Catalogue, Rider
from dodson.plans.exchange import ExchangeRates
from dodson.valuation.basis import Basis
from dodson.valuation.interest import SpotCurve, YearlyRates


@dataclass(frozen=True, eq=False)
class Inputs:
    """`sources` holds canonical rows and `tables` built tables, each by its name in the config."""

    config: Config
    sources: Mapping[str, pd.DataFrame]
    tables: Mapping[str, MortalityTable]

    def series(self, name: str, extended: bool = True) -> YearlyRates:
        rows = self.sources[name]
        rates = dict(zip(rows["year"].astype(int).tolist(), rows["rate"].tolist(), strict=True))
        return YearlyRates(rates, self.config.sources[name].extend if extended else None, name)

    def curve(self, name: str) -> RiskFreeCurve:
        settings = self.config.curves[name]
        return build_curve(name, settings, self.sources[settings.source])

    def interest(self, name: str) -> YearlyRates | SpotCurve:
        """A built curve, or a source of returns or of spot rates."""
        if name in self.config.curves:
            return self.curve(name)
        source, rows = self.config.sources[name], self.sources[name]
        if source.kind != "curve":
            return self.series(name)
        rates = dict(zip(rows["term"].tolist(), rows["rate"].tolist(), strict=True))
        return SpotCurve(rates, "last" if source.extend else None, name)

    def basis(self, name: str, published_inflation: str | None = None, binding: bool = False) -> Basis:
        """Unless `published_inflation` is `binding`, a segment's own source of inflation takes its place."""
        settings = self.config.bases[name]
        segments = [self._resolved(segment.model_dump()) for segment in settings.segments]
        for segment in segments:
            if isinstance(segment.get("inflation"), YearlyRates) and not binding:
                segment["published_inflation"] = segment["inflation"]
        return Basis(
            **self._resolved(settings.model_dump(exclude={"segments"})),
            published_inflation=self.series(published_inflation) if published_inflation else None,
            name=name,
            segments=segments,
        )

    def catalogue(self, book: str, with_riders: bool = True) -> Catalogue:
        config = self.config
        riders = {}
        if with_riders:
            for name, rider in config.riders_of(book).items():
                if isinstance(rider.rate, str):
                    on_mortality = not config.is_for_riders_alone(rider.rate)
                    riders[name] = Rider(rider.amount, self.tables[rider.rate], on_mortality)
                else:
                    riders[name] = Rider(rider.amount, rider.rate)
        return Catalogue(config.plans or {}, riders, self.exchange)

    @property
    def exchange(self) -> ExchangeRates | None:
        if (currency := self.config.currency) is None:
            return None
        quotes = self.sources[currency.rates] if isinstance(currency.rates, str) else None
        return ExchangeRates.at(self.config.as_of, currency, quotes)

    def _resolved(self, settings: dict[str, Any]) -> dict[str, Any]:
        """With each name of a table or a source replaced by what it stands for."""
        found = dict(settings)
        finders: dict[str, Callable[[str], Any]] = {
            **dict.fromkeys(("table", "table_in_payment"), self.tables.__getitem__),
            "interest": self.interest,
            "inflation": self.series,
        }
        for key, find in finders.items():
            given = settings.get(key)
            if isinstance(given, str):
                found[key] = find(given)
            elif isinstance(given, dict):
                found[key] = {product: find(name) for product, name in given.items()}
        return found
