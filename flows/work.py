"""The steps that a config calls for, stage by stage."""

from collections.abc import Callable
from dataclasses import dataclass

from tasks import (
    analyses,
    capital_comparison,
    change_limits,
    checks,
    coverage,
    dates,
    ifrs17,
    ingest,
    own_tables,
    pricing,
    rates,
    reconcile,
    revalue,
    risk,
    ruin,
    sampling,
    screening,
    simple_margin,
    solvency,
    studies,
    tables,
    totals,
)
from tasks.earlier import opening_run
from tasks.loading import inputs_of, partitions_of
from warehouse.runs import Run

Work = tuple[Callable[..., bool], tuple[str | int, ...]]
"""A step, and the names and partition that it is called with."""

Chain = list[Work]
"""It stops at its first failure. The other chains of its phase go on, so that one run lists every fault."""


@dataclass(frozen=True)
class Phase:
    chains: list[Chain]
    partitioned: bool = False
    """Whether each chain is one partition of a book, and so may run anywhere."""
    goes_on: bool = False
    """Whether the next phase starts after a failure. A step whose input was refused then does nothing."""


def _ingest(run: Run) -> list[Phase]:
    config, manifest = inputs_of(run).config, run.manifest
    has_own_files = config.own_files.keys() <= manifest.suites.keys()
    first: dict[Callable[..., bool], object] = {
        screening.screen_config: True,
        checks.prepare_checks: config.checks and has_own_files,
        solvency.check_rules: config.solvency and config.solvency.rules and has_own_files,
    }
    read = [_source(run, name, has_own_files) for name in config.sources if manifest.files[name]]
    snapshots = (name for name, each in config.sources.items() if each.is_snapshot and manifest.files[name])
    screened: list[Chain] = [[(dates.check_dates, (name,))] for name in snapshots]
    screened += [[(screening.screen_book, (name,))] for name in config.books]
    screened += [[(screening.screen_table, (name,))] for name, each in config.tables.items() if each.source]
    screened += [[(coverage.account_for_rows, ())]] if config.sources_of("policies") else []
    screened += [[(rates.build_curve, (name,))] for name in config.curves]
    phases: list[list[Chain]] = [
        [[(step, ())] for step, wanted in first.items() if wanted],
        read,
        screened,
        [[(screening.screen_company, ())]] if config.books else [],
    ]
    return [Phase(chains, goes_on=True) for chains in phases]


def _source(run: Run, name: str, has_own_files: bool) -> Chain:
    source = inputs_of(run).config.sources[name]
    steps: dict[Callable[..., bool], object] = {
        ingest.read_source: True,
        dates.check_passed_over: run.manifest.passed_over.get(name),
        checks.check_source: source.expect and has_own_files,
        rates.store_rates: source.kind in ("returns", "inflation", "curve"),
    }
    return [(step, (name,)) for step, wanted in steps.items() if wanted]


def _build_tables(run: Run) -> list[Phase]:
    named = inputs_of(run).config.tables.items()
    return [
        Phase([[(tables.build_table, (name,))] for name, each in named if each.reference is None]),
        Phase([[(own_tables.fit_own_table, (name,))] for name, each in named if each.reference is not None]),
    ]


def _revalue(run: Run) -> list[Phase]:
    config = inputs_of(run).config
    buffered = [name for name, book in config.books.items() if book.surplus and book.surplus.rule == "buffer"]
    parts = [
        _partition(run, name, part) for name in config.books for part in range(len(partitions_of(run, name)))
    ]
    others: dict[Callable[..., bool], list[str]] = {
        tables.store_commutation: [
            name for name, each in config.bases.items() if not isinstance(each.interest, str)
        ],
        risk.model_claims: list(config.collective),
        risk.choose_retentions: list(config.reinsurance),
        pricing.price_groups: [name for name, each in config.sources.items() if each.kind == "groups"],
        studies.run_study: list(config.studies),
    }
    # The small steps run beside the sample, which keeps to one core. Ruin uses every core, so it comes last.
    whole: list[Chain] = [[(sampling.draw_sample, (name,))] for name in config.samples]
    whole += [_totals(run, name) for name in config.books]
    whole += [[(step, (name,))] for step, names in others.items() for name in names]
    whole += _capital(run)
    if config.ifrs17:
        whole.append([(ifrs17.roll_forward, ())])
    whole += [chain for name in config.books for chain in _risks(run, name)]
    checked: list[Chain] = [[(checks.check_result, (name,))] for name in config.results]
    checked += [
        [(change_limits.check_changes, (name,))] for name, book in config.books.items() if book.expect_change
    ]
    return [
        Phase([[(revalue.credit_from_buffer, (name,))] for name in buffered]),
        Phase(parts, partitioned=True),
        Phase(whole),
        Phase(checked),
    ]


def _partition(run: Run, name: str, part: int) -> Chain:
    config = inputs_of(run).config
    book = config.books[name]
    chain: Chain = [(revalue.allot_surplus, (name, part))]
    chain += [(revalue.value_reserves, (name, basis, part)) for basis in book.bases]
    if book.settlement:
        chain.append((revalue.settle, (name, part)))
    chain += _lists_for_ruin(run, name, part)
    if opening_run(run, name):
        chain.append((reconcile.reconcile_policies, (name, part)))
    # IFRS 17 comes first, as its pass over the later years then serves the capital too.
    if config.ifrs17 and config.ifrs17.basis in book.bases:
        chain.append((ifrs17.measure_contracts, (name, part)))
    if config.solvency and config.solvency.basis in book.bases:
        chain.append((solvency.stress_policies, (name, part)))
    if config.simple_margin and config.simple_margin.basis in book.bases:
        chain.append((simple_margin.measure_capital_at_risk, (name, part)))
    return chain + [
        (analyses.analyse, (each, name, basis, part))
        for basis in book.bases
        for each in book.possible_analyses
    ]


def _lists_for_ruin(run: Run, name: str, part: int) -> Chain:
    """Ruin, reinsurance and the capital's comparison share any list that they need alike."""
    config = inputs_of(run).config
    book, own = config.books[name], ruin.ruin_settings(run, name)
    simulated = [own] if book.ruin else []
    if config.solvency and config.solvency.basis in book.bases:
        simulated.append(capital_comparison.own_model_settings(run, name))
    reinsured = [own for each in config.reinsurance.values() if each.book == name]
    lists: Chain = [
        (ruin.list_deaths, (name, str(each.basis), each.amount, part)) for each in simulated + reinsured
    ]
    lists += [
        (ruin.list_annuities, (name, str(each.basis), part)) for each in simulated if each.run_off_paths
    ]
    return list(dict.fromkeys(lists))


def _totals(run: Run, name: str) -> Chain:
    book = inputs_of(run).config.books[name]
    sums: Chain = [(totals.add_up_book, (name,))]
    if opening_run(run, name):
        sums.append((reconcile.add_up_reconciliation, (name,)))
    return sums + [(totals.add_up_valuation, (name, basis)) for basis in book.bases]


def _capital(run: Run) -> list[Chain]:
    config = inputs_of(run).config
    chains: list[Chain] = [[(simple_margin.add_up_margin, ())]] if config.simple_margin else []
    if config.solvency:
        chains.append([(solvency.add_up_capital, ())])
        chains += [
            [(capital_comparison.compare_with_own_models, (name,))]
            for name in config.books_on(config.solvency.basis)
        ]
    return chains


def _risks(run: Run, name: str) -> list[Chain]:
    config = inputs_of(run).config.books[name].ruin
    risks = {ruin.measure_ruin: config, ruin.measure_run_off: config and config.run_off_paths}
    return [[(step, (name,))] for step, wanted in risks.items() if wanted]


STAGES: dict[str, tuple[str, Callable[[Run], list[Phase]]]] = {
    "ingest": ("Reading and validating", _ingest),
    "build-tables": ("Building tables", _build_tables),
    "revalue": ("Revaluing books", _revalue),
}


def label(names: tuple[object, ...]) -> str:
    """Partitions after the first are numbered, from 2."""
    words = [
        each if isinstance(each, str) else f"#{each + 1}"
        for each in names
        if each and isinstance(each, str | int)
    ]
    return " ".join(words)
