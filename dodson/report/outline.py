"""Which sections a run has, and their order."""

from dodson.config.root import Config
from dodson.report import evidence, mortality, participation, reserves, risk
from dodson.report.content import Frames, RunFacts, Section

_RESULTS = (
    reserves.by_product,
    reserves.movement,
    reserves.run_off,
    reserves.sensitivities,
    reserves.lapses,
    reserves.longevity,
    participation.settlements,
    participation.surplus,
    risk.solvency,
    risk.reinsurance,
    risk.group_quotes,
    mortality.mortality,
)


def sections(run: RunFacts, config: Config, frames: Frames) -> list[Section]:
    """Those with no data are left out. A failed run shows none of its half-finished figures."""
    found = [section(frames) for section in _RESULTS] if run.error is None else []
    found += [evidence.data_quality(frames, run), evidence.assumptions(config), evidence.inputs(frames, run)]
    return [section for section in found if section.charts or section.tables]
