"""`dodson check`: read and validate one file, on its own or as a source of the workspace."""

import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dodson.errors import ConfigError, DataError, Fault, by_cause, printable, suggest
from flows.cli.check_source import config_with, merged, try_books, try_checks
from flows.cli.draft import drafted
from flows.cli.output import print_table, rows_of

if TYPE_CHECKING:
    import pandas as pd

    from dodson.config.hints import Kind
    from expectations.inputs import Checked
    from tasks.checked_rows import Findings

_WHOLE_NUMBERS = ("year", "first_year", "last_year", "century_end", "part", "year_starts")
_LEVELS = {"columns": 1, "constants": 1, "where": 1, "column_units": 1, "derive": 1, "values": 2}
_PREVIEW_ROWS = 5


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.", readable=False)],
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="mortality, exposure, improvement, returns, inflation, curve, policies, premium_rates, "
            "groups, claims, staff, exchange_rates, asset_cash_flows, ifrs17_opening, ifrs17_locked_in or "
            "ifrs17_actuals.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A hint, as in a source's config. May be repeated."),
    ] = None,
    draft: Annotated[
        bool,
        typer.Option(
            "--draft", help="Print the section of the config that the file needs, and nothing else."
        ),
    ] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print the canonical rows as CSV.")] = False,
    workspace: Annotated[
        Path,
        typer.Option(
            "-w", "--workspace", metavar="DIR", help="Where else to look for FILE, and in its inbox."
        ),
    ] = Path(),
    source: Annotated[
        str | None,
        typer.Option(
            "--source",
            metavar="NAME",
            help="In place of --kind: use this source's hints, plans and expressions.",
        ),
    ] = None,
) -> None:
    """Read and validate one file, say how it was read, and show its key figures.

    \b
    Examples:
      dodson check wpp2024_mxM5.txt --kind mortality --set country=Egypt --set last_year=2020
      dodson check book.xlsx --kind policies --set columns.sum_assured=Face --set values.sex.1=M --csv
      dodson check inforce_20251231.xlsx --kind policies --draft
      dodson check inforce_20251231.xlsx --source extract
    """
    from dodson.config.hints import KINDS, Hints
    from dodson.config.section import parse

    config, given, context = None, _hints(settings or []), None
    if source is not None:
        config = config_with(source, workspace)
        own = config.sources[source]
        if kind not in (None, own.kind):
            raise ConfigError(f"--kind: source {source!r} is of kind {own.kind}. Leave --kind out.")
        kind = own.kind
        context = config.policy_context(source) if kind == "policies" else None
        given = merged(own.model_dump(include=set(Hints.model_fields), exclude_unset=True), given)
    if kind is None:
        raise ConfigError("Say what the file holds with --kind KIND, or name its source with --source NAME.")
    if kind not in KINDS:
        raise ConfigError(f"--kind: unknown kind {kind!r}. {suggest(kind, KINDS)}")
    hints = parse(Hints, given, "--set ")
    path = _located(file, workspace)
    if draft:
        own_settings = config.sources[source].model_dump(exclude_unset=True) if config and source else {}
        print(drafted(path, str(file), workspace, source, {**own_settings, "kind": kind, **given}, context))
        return

    from dodson.readers.kinds.file_cells import CELL
    from expectations.inputs import check_file

    checked = check_file(path, kind, hints, str(file), context)
    account = sys.stderr if csv else sys.stdout
    print(
        f"{file}, read as {kind}:",
        *(f"  {decision}" for decision in checked.decisions),
        sep="\n",
        file=account,
    )
    if kind in ("policies", "curve") and not checked.dated.days:
        print("  Neither its name nor a title gives its date.", file=account)
    checked.warnings.extend(filter(None, [checked.dated.doubt]))
    _print_findings(checked.warnings)
    if checked.faults:
        raise DataError(*checked.faults)
    if config and source:
        _add_own_checks(checked, try_checks(config, source, checked, str(file), workspace))
    cautions: list[Fault] = []
    if config and source and context:
        tried, cautions = try_books(config, source, checked.rows.assign(source_file=str(file)))
        for line in tried:
            print(f"  {printable(line)}", file=account)
        _print_findings(cautions)
        if doubts := [each for each in cautions if each.is_doubt]:
            raise DataError(*doubts)
    rows = checked.rows.drop(columns="source_line")
    rows = rows.loc[:, ~rows.columns.str.startswith(CELL)]
    _print_rows(rows, csv)
    with redirect_stdout(account):
        _print_key_figures(kind, checked.rows)
    passed = sum(outcome.success for outcome in checked.outcomes)
    warned = sum(not each.is_note for each in (*checked.warnings, *cautions))
    print(f"Accepted. Rows: {len(rows):,}. Checks passed: {passed}. Warnings: {warned}.", file=account)


def _print_findings(findings: list[Fault]) -> None:
    for each in (each for each in findings if not each.is_doubt):
        print(f"{'Note' if each.is_note else 'Warning'}: {printable(str(each))}", file=sys.stderr)


def _located(file: Path, workspace: Path) -> Path:
    places = (file, workspace / file, workspace / "inbox" / file)
    path = next(filter(Path.exists, places), None)
    if path is None or path.is_dir():
        raise ConfigError(f"{file}: {'this is a folder, not a file' if path else 'there is no such file'}.")
    return path


def _add_own_checks(checked: "Checked", found: "Findings") -> None:
    """Print their warnings, and refuse the file if it fails one."""
    checked.outcomes.extend(found.outcomes)
    checked.warnings.extend(found.warnings)
    for cause in by_cause(found.warnings):
        print(f"Warning: {cause}", file=sys.stderr)
    if found.faults:
        raise DataError(*found.faults)


def _print_rows(rows: "pd.DataFrame", as_csv: bool) -> None:
    """All of them as CSV, or else the first few."""
    if as_csv:
        sys.stdout.flush()
        _as_written(rows).to_csv(sys.stdout.buffer, index=False, lineterminator="\n", encoding="utf-8")
    else:
        preview = _as_written(rows.head(_PREVIEW_ROWS)).astype("str").fillna("")
        print("", preview.to_string(index=False), "", sep="\n")


def _print_key_figures(kind: "Kind", rows: "pd.DataFrame") -> None:
    from dodson.report.key_figures import key_figures

    title, figures = key_figures(kind, rows)
    print(f"{title}:")
    print_table(list(figures.columns), rows_of(figures))
    print()


def _hints(settings: list[str]) -> dict[str, Any]:
    """`columns.qx=rate` as {"columns": {"qx": "rate"}}. A header or a code may itself hold a dot."""
    found: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise ConfigError(f"--set {setting}: write KEY=VALUE, such as country=Egypt.")
        *parents, last = (part.strip('"') for part in key.split(".", _LEVELS.get(key.split(".")[0], 0)))
        table = found
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise ConfigError(f"--set {setting}: {parent} was already given a plain value.")
        if key == "ignore" and not text.startswith("["):
            table[last] = [*table.get(last, []), text]
        else:
            table[last] = _value(key, text)
    return found


def _value(key: str, text: str) -> Any:
    if key.startswith("derive."):
        return text
    if text[:1] in ("{", "[", '"') or (key in _WHOLE_NUMBERS and text.isdecimal()):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            raise ConfigError(
                f"--set {key}: write it as in dodson.toml, with text in quotation marks."
            ) from None
    return text


def _as_written(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Years, ages and round amounts without a trailing .0."""
    numbers = rows.select_dtypes("float").drop(columns=["qx", "mx", "rate"], errors="ignore")
    whole = [
        name
        for name, values in numbers.items()
        if (values.isna() | ((values % 1 == 0) & (values.abs() < 1e15))).all()
    ]
    return rows.astype(dict.fromkeys(whole, "Int64"))
