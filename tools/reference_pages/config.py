"""Every key of `dodson.toml`, from its declaration."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dodson.config.bases import BasisConfig, SegmentConfig
from dodson.config.plans import ColumnDefaults, PlanConfig
from dodson.config.root import Config
from tools.reference_pages.markdown import notice, on_one_line, table
from tools.reference_pages.value_types import in_words

# Such keys are not listed again. The section's introduction says that it takes them.
_SHARES_KEYS_WITH: dict[type[BaseModel], type[BaseModel]] = {
    SegmentConfig: BasisConfig,
    PlanConfig: ColumnDefaults,
}
# A key's docstring may end in a sentence that starts so, and says when the key must be given.
_REQUIRED = " Required "


class _Inner(NamedTuple):
    """A section that a key holds."""

    model: type[BaseModel]
    is_named: bool = False
    is_list: bool = False


def paragraphs() -> Iterator[str]:
    yield "# Config reference"
    yield notice("dodson/config/")
    yield (
        "This page lists every key of `dodson.toml`. In a heading, `NAME` stands for a name of your own. "
        "Add only the sections that you need. Within a section, the column *Default* gives the value of a "
        "key that you leave out. It says **required** if you must give the key, and when. It says "
        "*optional* if the key has no fixed default, and the column *Meaning* then says what happens "
        "without it."
    )
    yield (
        "A *rate* is a fraction between −1 and 1, and a *share* is one from 0 to 1, so write 0.0425 for "
        "4.25%. A list is written as `[1, 2]`, and a table as `{ M = 5, F = 6 }`. Text goes in quotes, "
        "and a date does not."
    )
    yield from _section("", Config, "")


def _section(path: str, model: type[BaseModel], about: str) -> Iterator[str]:
    level = "###" if "." in path.replace(".NAME", "") else "##"
    yield f"{level} `[{path}]`" if path else "## Top level"
    if about:
        yield on_one_line(about)
    shared = _SHARES_KEYS_WITH[model].model_fields if model in _SHARES_KEYS_WITH else {}
    fields = {key: field for key, field in model.model_fields.items() if key not in shared}
    inner = {key: _inner(field.annotation) for key, field in fields.items()}
    plain = sorted((key for key in fields if not inner[key]), key=lambda key: not fields[key].is_required())
    if plain:
        yield table(["Key", "Takes", "Default", "Meaning"], (_row(key, fields[key]) for key in plain))
    for key, section in inner.items():
        if section:
            inner_path = f"{path}.{key}".lstrip(".") + (".NAME" if section.is_named else "")
            yield from _section(inner_path, section.model, _introduction(inner_path, fields[key], section))


def _inner(annotation: Any) -> _Inner | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return _Inner(annotation)
    for part in get_args(annotation):
        if found := _inner(part):
            origin = get_origin(annotation)
            return _Inner(found.model, found.is_named or origin is dict, found.is_list or origin is tuple)
    return None


def _introduction(path: str, field: FieldInfo, section: _Inner) -> str:
    about = field.description or ""
    if section.is_list:
        return f"{about} Start each entry with `[[{path}]]`."
    if section.is_named and _default_of(field):
        return f"{about} By default they are {', '.join(f'`{name}`' for name in _default_of(field))}."
    return about


def _row(key: str, field: FieldInfo) -> list[str]:
    meaning, _, when_required = on_one_line(field.description or "").partition(_REQUIRED)
    if field.is_required() or when_required:
        default = f"**required** {when_required.removesuffix('.')}"
    elif _default_of(field) in (None, (), {}):
        default = "*optional*"
    else:
        default = f"`{json.dumps(_default_of(field))}`"
    return [f"`{key}`", in_words(field.annotation, field.metadata), default, meaning]


def _default_of(field: FieldInfo) -> Any:
    return field.get_default(call_default_factory=True)
