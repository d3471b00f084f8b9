"""The run-off of a book that is held in memory, where a run would read it by partitions."""

from dodson.risk.run_off import annuities_of, run_off_of
from dodson.valuation.reserves import Valuation


def run_off_ruin(valuation, config, trend):
    def of_rows(rows):
        return Valuation(valuation.contracts.take(rows), valuation.basis, valuation.as_of)

    return run_off_of(annuities_of(valuation), of_rows, config, trend)
