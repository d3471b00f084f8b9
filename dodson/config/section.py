"""What every section of the config shares."""

from collections.abc import Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    ValidationError,
    model_validator,
)

from dodson.errors import ConfigError, suggest

Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]


def as_fraction(rate: float) -> float:
    if not -1 < rate < 1:
        raise ValueError(f"rates are fractions: for {rate:g}% write {rate / 100:g}")
    return rate


def _as_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError("must be a fraction from 0 to 1: for 25% write 0.25")
    return share


def at_most(most: float, example: str) -> AfterValidator:
    """For a fraction that is easily written as a percentage."""

    def _as_small_fraction(share: float) -> float:
        if not 0 <= share <= most:
            raise ValueError(f"must be a fraction from 0 to {most:g}: {example}")
        return share

    return AfterValidator(_as_small_fraction)


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the lower bound comes first")
    return pair


def _as_expression(given: object) -> object:
    """A bare number is an expression too."""
    return repr(given) if type(given) in (int, float) else given


def _inside_workspace(path: str) -> str:
    parts = PurePosixPath(path.replace("\\", "/")).parts
    if not parts or PureWindowsPath(path).anchor or ".." in parts:
        raise ValueError('must be a path from the workspace\'s folder, such as "checks/extract.json"')
    return "/".join(parts)


def as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


WorkspaceFile = Annotated[str, AfterValidator(_inside_workspace)]
Expression = Annotated[str, BeforeValidator(_as_expression)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Rate = Annotated[Number, AfterValidator(as_fraction)]
Share = Annotated[Number, AfterValidator(_as_share)]
Amount = Annotated[Number, Field(ge=0)]
Year = Annotated[Whole, Field(ge=1600, le=2500)]
Years = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Ages = Annotated[tuple[Whole, Whole], AfterValidator(_in_order)]
Band = Annotated[tuple[Rate, Rate], AfterValidator(_in_order)]


class Section(BaseModel):
    """A table of settings. An unknown key is an error that names the nearest valid one."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and (unknown := [key for key in given if key not in cls.model_fields]):
            raise ValueError(" ".join(f"unknown key {k!r}. {suggest(k, cls.model_fields)}" for k in unknown))
        return given

    def _one_of(self, *names: str) -> Self:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise ValueError(f"give exactly one of: {', '.join(names)}")
        return self


Settings = TypeVar("Settings", bound=Section)


def parse(model: type[Settings], given: Mapping[str, Any], where: str = "") -> Settings:
    """Validate settings, and list every mistake with its key."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems: dict[str, list[tuple[bool, str]]] = {}
        for found in error.errors():
            key = _key_path(found["loc"], given, found["type"] == "missing")
            text = found["msg"].removeprefix("Value error, ").replace("Field required", "is required")
            problems.setdefault(key, []).append((found["type"].endswith("_type"), text))
        # A key that takes several types fails once for each. Only the type that was given matters.
        lines = [
            f"{where}{key}{': ' if key else ''}"
            + ("; ".join(dict.fromkeys(t for mistyped, t in texts if not mistyped)) or texts[0][1])
            for key, texts in problems.items()
            if not (all(mistyped for mistyped, _ in texts) and any(k.startswith(f"{key}.") for k in problems))
        ]
        raise ConfigError("\n".join(lines)) from None


def _is_list_of_tables(given: Any) -> bool:
    return (
        isinstance(given, list | tuple) and bool(given) and all(isinstance(each, Mapping) for each in given)
    )


def _key_path(location: tuple[int | str, ...], given: Any, missing: bool) -> str:
    """The user's own keys in an error's location, without pydantic's names for union members."""
    keys = []
    for part in location:
        if isinstance(given, Mapping) and part in given:
            keys.append(str(part))
            given = given[part]
        elif isinstance(part, int) and _is_list_of_tables(given):
            keys.append(str(part + 1))
            given = given[part]
    return ".".join([*keys, str(location[-1])] if missing else keys)
