"""The sections that say what the run was made from: data quality, assumptions and input hashes."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from dodson.config.root import Config
from dodson.report.content import Frame, Frames, Listing, RunFacts, Section


def faults(frames: Frames) -> Listing:
    note = "A row with several faults is listed once for each. All are in history.rejected_rows."
    return Listing("Faults in the inputs", frames["rejected_rows"], note=note)


def data_quality(frames: Frames, run: RunFacts) -> Section:
    listings = [
        Listing("Checks", frames["checks"]),
        Listing("Checks not met", frames["failed_checks"]),
        *[faults(frames)] * (run.error is None),
        Listing("Warnings", frames["warnings"]),
        Listing("Audit samples", frames["samples"]),
    ]
    text = (
        "Every input and every result is checked. A policy row that is set aside is in none of the figures."
    )
    return Section("Data quality", text, listings=listings)


def assumptions(config: Config) -> Section:
    rows = [
        row
        for section, entries in config
        if isinstance(entries, dict)
        for name, entry in entries.items()
        for row in _settings(f"{section}.{name}", entry)
    ]
    rows += _settings("currency", config.currency) if config.currency else ()
    listing = Listing("Assumptions", Frame(("section", "as_set", "left_at_default"), rows))
    return Section("Assumptions", "The run's folder holds a copy of its dodson.toml.", listings=[listing])


def _settings(path: str, section: BaseModel) -> Iterator[tuple[str, str, str]]:
    values: dict[str, Any] = section.model_dump(mode="json", exclude_none=True)
    nested = {key: value for key, value in section if isinstance(value, BaseModel)}
    lines = {
        key: f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in values.items()
        if key not in nested and value not in ({}, [])
    }
    given = section.model_fields_set
    yield (
        path,
        "\n".join(line for key, line in lines.items() if key in given),
        "; ".join(line for key, line in lines.items() if key not in given),
    )
    for key, value in nested.items():
        if key in given:
            yield from _settings(f"{path}.{key}", value)


def inputs(frames: Frames, run: RunFacts) -> Section:
    facts = [
        ("Run", run.run_id),
        ("Valuation date", run.as_of),
        ("Started (UTC)", run.started_at[:19].replace("T", " ")),
        ("Dodson", run.version),
        ("Libraries", ", ".join(f"{name} {version}" for name, version in run.libraries.items())),
        ("SHA-256 of dodson.toml", run.config_hash),
    ]
    listings = [
        Listing("Input files", frames["input_files"]),
        Listing("How each file was read", frames["readings"], detail=True),
        Listing("Run", Frame(("item", "value"), facts)),
    ]
    return Section("Inputs", "archive/ holds a copy of each file, named by its SHA-256.", listings=listings)
