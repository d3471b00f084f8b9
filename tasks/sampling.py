"""Draw audit samples from a run's stored reserves."""

from pathlib import Path

import pandas as pd

from dodson.config.risk import SampleConfig
from dodson.errors import ConfigError, DodsonError, suggest
from dodson.risk.sampling import Sampler
from tasks.loading import inputs_of, partition_folders
from tasks.step import Step, result_file, step_key
from warehouse.database import in_memory, parquet_files
from warehouse.results import stored_rows
from warehouse.runs import Run
from warehouse.schema import TABLES

# An annuity counts as ten years' payments.
_BENEFIT = "sum_assured + 10 * annuity"
_OWN_COLUMNS = "SELECT DISTINCT unnest(map_keys(extra)) FROM {}"
_PARTS = {
    "product": "product",
    "line": "line",
    "plan": "coalesce(plan, extra['plan'])",
    "currency": "coalesce(currency, extra['currency'])",
    "sex": "sex",
    "issue_year": "strftime(issue_date, '%Y')",
    "issue_month": "strftime(issue_date, '%Y-%m')",
}


def draw_sample(folder: Path, name: str, reuse: bool) -> bool:
    """Draw one of the config's samples."""
    run = Run(folder)
    step, config = Step(run, "sample", name), inputs_of(run).config.samples[name]
    basis = config.basis or inputs_of(run).config.books[config.book].bases[0]

    def work() -> None:
        policies, estimate, warnings = audit_sample(run, config, basis)
        step.store("audit_samples", policies, sample=name, book=config.book, basis=basis)
        step.store("sample_estimates", estimate, sample=name, book=config.book, basis=basis)
        step.report(warnings)

    stored = [step_key(each) for folders in _folders(run, config.book, basis) for each in folders]
    return step.execute((config.model_dump(), basis, stored), work, reuse)


def audit_sample(run: Run, config: SampleConfig, basis: str) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The policies drawn, the estimate and any warnings."""
    if not inputs_of(run).config.books[config.book].list_policies:
        raise ConfigError(f"Book {config.book!r} cannot be sampled without list_policies = true.")
    if run.pruned:
        raise DodsonError(f"Run {run.manifest.run_id} was pruned, and has no policies to sample.")
    files = [
        (result_file(policies, "policies"), result_file(reserves, "reserves"))
        for policies, reserves in zip(*_folders(run, config.book, basis), strict=True)
        if result_file(reserves, "reserves").exists()
    ]
    if not files:
        return pd.DataFrame(), pd.DataFrame(), [f"Book {config.book!r} has no policy in force to sample"]
    sampler = Sampler(_population(files, config), config)
    estimate = sampler.estimate()
    found, warnings = estimate.iloc[0], []
    if pd.isna(found["multiplier"]):
        warnings.append("The sample is too small to give an interval")
    if config.size and config.size < found["required_size"]:
        warnings.append(f"A precision of {config.precision:.3g} needs {found['required_size']:,} policies")
    return _described(sampler.sample(), files), estimate, warnings


def _folders(run: Run, book: str, basis: str) -> tuple[list[Path], list[Path]]:
    return partition_folders(run, "policies", book), partition_folders(run, "reserves", book, basis)


def _population(files: list[tuple[Path, Path]], config: SampleConfig) -> pd.DataFrame:
    """A few figures for each valued policy, in order of id, with its stratum or cluster as `part`.

    `files` are the policies and the reserves of each partition.
    """
    with in_memory() as connection:
        part, extra = _PARTS.get(config.grouping or "", "NULL::TINYINT"), {}
        if config.grouping and config.grouping not in _PARTS:
            own = {
                key
                for policies, _ in files
                for (key,) in connection.execute(_OWN_COLUMNS.format(_policies(policies))).fetchall()
            }
            if config.grouping not in own:
                hint = suggest(config.grouping, [*_PARTS, *sorted(own)])
                raise ConfigError(
                    f"Book {config.book!r} has no column {config.grouping!r} to sample by. {hint}"
                )
            part, extra = "extra[$name]", {"name": config.grouping}
        for number, (policies, reserves) in enumerate(files):
            connection.execute(
                f"""{"INSERT INTO population" if number else "CREATE TABLE population AS"}
                SELECT policy_id, {part} AS part, reserve::DOUBLE AS reserve, ({_BENEFIT})::DOUBLE AS benefit,
                    {number} AS partition, place::INTEGER AS place
                FROM (SELECT policy_id, reserve, file_row_number AS place FROM {parquet_files([reserves])})
                JOIN {_policies(policies)} USING (policy_id)""",
                extra,
            )
        found = connection.sql("SELECT * EXCLUDE (policy_id) FROM population ORDER BY policy_id")
        rows: pd.DataFrame = found.to_arrow_reader().read_all().to_pandas()
        return rows


def _described(drawn: pd.DataFrame, files: list[tuple[Path, Path]]) -> pd.DataFrame:
    """Only the policies that were drawn are named."""
    with in_memory() as connection:
        connection.register("drawn", drawn.assign(turn=range(len(drawn))))
        parts = [
            connection.execute(
                f"""SELECT policy_id, product, part::VARCHAR AS part, reserve, source_file, source_line,
                    weight, turn
                FROM drawn JOIN (SELECT policy_id, file_row_number AS place FROM {parquet_files([reserves])})
                    USING (place)
                JOIN {_policies(policies)} USING (policy_id) WHERE partition = {number}"""
            ).df()
            for number, (policies, reserves) in enumerate(files)
        ]
    return pd.concat(parts).sort_values("turn", ignore_index=True).drop(columns="turn")


def _policies(file: Path) -> str:
    return f"({stored_rows(TABLES['policies'], [file])})"
