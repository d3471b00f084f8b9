"""A config with its data: the bases and series that its names stand for."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from dodson.config.bases import BasisSettings
from dodson.config.root import Config
from dodson.mortality.table import MortalityTable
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

    def basis(self, name: str, published_inflation: str | None = None) -> Basis:
        settings = self.config.bases[name]
        tables = {"default": settings.table} if isinstance(settings.table, str) else settings.table
        return Basis(
            {product: self.tables[table] for product, table in tables.items()},
            self._interest(settings.interest) if isinstance(settings.interest, str) else settings.interest,
            inflation=self.series(settings.inflation)
            if isinstance(settings.inflation, str)
            else settings.inflation,
            published_inflation=self.series(published_inflation) if published_inflation else None,
            name=name,
            **settings.model_dump(exclude=set(BasisSettings.model_fields)),
        )

    def _interest(self, name: str) -> YearlyRates | SpotCurve:
        source, rows = self.config.sources[name], self.sources[name]
        if source.kind != "curve":
            return self.series(name)
        rates = dict(zip(rows["term"].tolist(), rows["rate"].tolist(), strict=True))
        return SpotCurve(rates, "last" if source.extend else None, name)
