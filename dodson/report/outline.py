"""Which sections a run has, and their order."""

from dodson.config.root import Config
from dodson.report import capital, evidence, ifrs17, mortality, participation, reconciliation, reserves, risk
from dodson.report.assumptions import assumptions
from dodson.report.content import Frames, RunFacts, Section


def sections(run: RunFacts, config: Config, frames: Frames) -> list[Section]:
    """Those with no data are left out. A failed run shows none of its half-finished figures."""
    found = _results(config, frames) if run.error is None else []
    found += [evidence.data_quality(frames, run), assumptions(config, frames), evidence.inputs(frames, run)]
    return [section for section in found if section.charts or section.tables]


def _results(config: Config, frames: Frames) -> list[Section]:
    return [
        reserves.totals(config, frames),
        reconciliation.policies(frames),
        reconciliation.movement(frames),
        reserves.run_off(frames),
        reserves.sensitivities(config, frames),
        reserves.lapses(frames),
        reserves.longevity(frames),
        participation.settlements(frames),
        participation.surplus(frames),
        ifrs17.ifrs17(frames),
        capital.capital(frames),
        risk.solvency(frames),
        risk.reinsurance(frames),
        risk.group_quotes(frames),
        mortality.mortality(frames),
    ]
