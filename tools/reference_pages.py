"""Write the config reference and the data dictionary from the code: `make docs`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dodson.config.bases import BasisConfig, SegmentConfig
from dodson.config.plans import ColumnDefaults, PlanConfig
from dodson.config.root import Config
from warehouse.schema import GROUPS
from warehouse.schema.model import Column
from warehouse.views import SCHEMA, VIEWS

DOCS = Path(__file__).parents[1] / "docs"

_NOTICE = "<!-- Made by `make docs` from the code. Edit {} instead. -->"
_WORDS = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "true or false",
    date: "date",
    Any: "anything",
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
# Such keys are not listed again. The section's introduction says that it takes them.
_SHARES_KEYS_WITH: dict[type[BaseModel], type[BaseModel]] = {
    SegmentConfig: BasisConfig,
    PlanConfig: ColumnDefaults,
}
_CHECKED = {
    "as_fraction": "rate",
    "_as_share": "share",
    "_as_multiple": "number ≥ 0 < 10",
    "_as_part": "number ≥ 0 ≤ 3",
}


def pages() -> dict[str, str]:
    return {
        "config.md": "\n\n".join(_config_page()) + "\n",
        "data-dictionary.md": "\n\n".join(_dictionary_page()) + "\n",
    }


def _config_page() -> Iterator[str]:
    yield "# Config reference"
    yield _NOTICE.format("dodson/config/")
    yield (
        "Every key of `dodson.toml`. `NAME` is a name of your own. A *rate* is a fraction between\n"
        "−1 and 1, and a *share* is one from 0 to 1: for 4.25% write 0.0425. A key with no default shown\n"
        "may be left out. A section that is a list is written once for each entry, in double brackets."
    )
    yield from _section("", Config, "")


def _section(path: str, model: type[BaseModel], about: str) -> Iterator[str]:
    level = "###" if "." in path.replace(".NAME", "") else "##"
    yield f"{level} `[{path}]`" if path else "## Top level"
    shared = _SHARES_KEYS_WITH[model].model_fields if model in _SHARES_KEYS_WITH else {}
    fields = {key: field for key, field in model.model_fields.items() if key not in shared}
    nested = {key: found for key, field in fields.items() if (found := _nested(field.annotation))}
    if about:
        yield " ".join(about.split())
    plain = sorted(
        (key for key in fields if key not in nested), key=lambda key: not fields[key].is_required()
    )
    rows = (
        [f"`{key}`", _takes(field.annotation, field.metadata), _default(field), field.description or ""]
        for key in plain
        for field in [fields[key]]
    )
    if plain:
        yield _table(["Key", "Takes", "Default", "Meaning"], rows)
    for key, (suffix, inner) in nested.items():
        about = fields[key].description or ""
        if suffix and fields[key].default_factory and (entries := _default_of(fields[key])):
            about += f" By default: {', '.join(f'`{name}`' for name in entries)}."
        yield from _section(f"{path}.{key}{suffix}".lstrip("."), inner, about)


def _nested(annotation: Any, suffix: str = "") -> tuple[str, type[BaseModel]] | None:
    """The section that a key holds, and ".NAME" if it holds any number of them."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return suffix, annotation
    suffix += ".NAME" * (get_origin(annotation) is dict)
    return next(filter(None, (_nested(part, suffix) for part in get_args(annotation))), None)


def _takes(annotation: Any, metadata: Sequence[Any] = ()) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _takes(parts[0], [*parts[1:], *metadata])
    if origin in (Union, UnionType):
        return " or ".join(_takes(part, metadata) for part in parts if part is not NoneType)
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in parts)
    if origin is tuple:
        return f"{'list' if parts[-1] is ... else 'pair'} of ({_takes(parts[0])})"
    if origin is dict:
        return f"table of ({_takes(parts[1])})"
    rules = [rule for each in metadata for rule in (each.metadata if isinstance(each, FieldInfo) else [each])]
    checks = (getattr(getattr(rule, "func", None), "__name__", "") for rule in rules)
    word = next((_CHECKED[check] for check in checks if check in _CHECKED), _WORDS[annotation])
    limits = {key: getattr(rule, key) for rule in rules for key in _BOUNDS if hasattr(rule, key)}
    return " ".join([word, *(f"{sign} {limits[key]:.15g}" for key, sign in _BOUNDS.items() if key in limits)])


def _default_of(field: FieldInfo) -> Any:
    return field.get_default(call_default_factory=True)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "**required**"
    value = _default_of(field)
    return "" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def _dictionary_page() -> Iterator[str]:
    yield "# Data dictionary"
    yield _NOTICE.format("warehouse/schema/ and warehouse/views.py")
    yield (
        "Every table and view of `warehouse.duckdb`. Schema `main` holds the latest successful run.\n"
        "Schema `history` has the same tables for all runs, with `run_id`. The history of a table marked †\n"
        "is read from the runs' Parquet files, so a copy of the warehouse file alone does not have it.\n"
        "Money is multiplied by a row's `count`, and rates are fractions. A type marked ? may be NULL.\n"
        "[SQL](sql.md) has recipes."
    )
    groups = {
        title: [(table.name, table.comment + " †" * table.bulky, table.columns) for table in tables]
        for title, tables in GROUPS.items()
    }
    groups["Reporting views"] = [(f"{SCHEMA}.{view.name}", view.comment, view.columns) for view in VIEWS]
    links = (
        [title, ", ".join(f"[{name}](#{name.replace('.', '')})" for name, _, _ in entries)]
        for title, entries in groups.items()
    )
    yield _table(["Group", "Tables"], links)
    for title, entries in groups.items():
        yield f"## {title}"
        for name, comment, columns in entries:
            yield from (f"### {name}", comment, _table(["Column", "Type", "Meaning"], map(_column, columns)))


def _column(column: Column) -> list[str]:
    return [f"`{column.name}`", column.type + " ?" * column.optional, column.comment]


def _table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(" ".join(cell.replace("|", r"\|").split()) for cell in row) for row in [names, *rows]]
    return "\n".join([f"| {lines[0]} |", "|---" * len(names) + "|", *(f"| {line} |" for line in lines[1:])])


if __name__ == "__main__":
    for file, text in pages().items():
        (DOCS / file).write_text(text, encoding="utf-8")
