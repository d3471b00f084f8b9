"""A config with its data: the bases and series that its names stand for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dodson.config.root import Config
from dodson.curves.risk_free import RiskFreeCurve, build_curve
from dodson.mortality.table import MortalityTable
from dodson.plans.catalogue import Catalogue, Rider
from dodson.plans.doubts import chosen_age_basis
from dodson.plans.exchange import ExchangeRates
from dodson.tables.configured import age_basis_from_config
from dodson.valuation.basis import Basis
from dodson.valuation.interest import SpotCurve, YearlyRates


@dataclass(frozen=True, eq=False)
class Inputs:
    """`sources` holds canonical rows and `tables` built tables, each by its name in the config."""

    config: Config
    sources: Mapping[str, pd.DataFrame]
    tables: Mapping[str, MortalityTable]
    _age_bases: dict[str, str | None] = field(default_factory=dict)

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

    def basis(
        self, name: str, published_inflation: float | str | None = None, binding: bool = False
    ) -> Basis:
        """Unless `published_inflation` is `binding`, a segment's own source of inflation takes its place."""
        settings = self.config.bases[name]
        segments = [self._resolved(segment.model_dump()) for segment in settings.segments]
        for segment in segments:
            if isinstance(segment.get("inflation"), YearlyRates) and not binding:
                segment["published_inflation"] = segment["inflation"]
        return Basis(
            **self._resolved(settings.model_dump(exclude={"segments"})),
            published_inflation=self.series(published_inflation)
            if isinstance(published_inflation, str)
            else published_inflation,
            name=name,
            segments=segments,
        )

    def age_basis(self, book: str) -> str:
        own = self.config.books[book].age_basis
        return own or chosen_age_basis(own, self.stated_age_bases(book))

    def stated_age_bases(self, book: str) -> dict[str, str]:
        """By table, for those of a book that say how they count ages."""
        config, settings = self.config, self.config.books[book]
        bases = (config.bases[each] for each in (settings.pricing, *settings.bases))
        names = {name for basis in bases for name in basis.table_names}
        for name in names - self._age_bases.keys():
            published = config.tables[name].reference or name
            self._age_bases[name] = age_basis_from_config(published, config.tables[published], self.sources)
        return {name: stated for name in sorted(names) if (stated := self._age_bases[name])}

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
        if not isinstance(currency.rates, str):
            return ExchangeRates.given(currency)
        source = self.config.sources[currency.rates]
        quotes, unit = self.sources[currency.rates], source.base or source.quoted_in
        return ExchangeRates.quoted(currency, self.config.as_of, quotes, unit)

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
