"""What every section of the config shares."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Limit(AfterValidator):
    """A check with a message of its own. `takes` is what the config reference says that it accepts."""

    takes: str


def as_fraction(rate: float) -> float:
    if not -1 < rate < 1:
        raise ValueError(f"rates are fractions: for {rate:g}% write {rate / 100:g}")
    return rate


def _as_share(share: float) -> float:
    if not 0 <= share <= 1:
        raise ValueError("must be a fraction from 0 to 1: for 25% write 0.25")
    return share


def at_most(most: float, example: str) -> Limit:
    """For a fraction that is easily written as a percentage."""

    def _as_small_fraction(share: float) -> float:
        if not 0 <= share <= most:
            raise ValueError(f"must be a fraction from 0 to {most:g}: {example}")
        return share

    return Limit(_as_small_fraction, f"number from 0 to {most:g}")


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
Rate = Annotated[Number, Limit(as_fraction, "rate")]
Share = Annotated[Number, Limit(_as_share, "share")]
Amount = Annotated[Number, Field(ge=0)]
Seed = Annotated[Whole, Field(ge=0)]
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
        keys = given if isinstance(given, Mapping) else ()
        if unknown := [key for key in keys if key not in cls.model_fields]:
            raise ValueError(" ".join(f"unknown key {k!r}. {suggest(k, cls.model_fields)}" for k in unknown))
        return given

    def _refuse_any_of(self, keys: Collection[str], circumstance: str) -> None:
        if idle := self.model_fields_set.intersection(keys):
            raise ValueError(f"{min(idle)} has no effect {circumstance}")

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
        raise ConfigError("\n".join(where + line for line in _mistakes(error, given))) from None


def _mistakes(error: ValidationError, given: Mapping[str, Any]) -> Iterator[str]:
    by_key: dict[str, list[tuple[bool, str]]] = {}
    for found in error.errors():
        key = _key_path(found["loc"], given, found["type"] == "missing")
        text = found["msg"].removeprefix("Value error, ").replace("Field required", "is required")
        by_key.setdefault(key, []).append((found["type"].endswith("_type"), text))
    for key, problems in by_key.items():
        # A key that takes several types fails once for each. Only the type that was given matters.
        of_given_type = dict.fromkeys(text for is_mistyped, text in problems if not is_mistyped)
        if not of_given_type and any(other.startswith(f"{key}.") for other in by_key):
            continue
        text = "; ".join(of_given_type) or problems[0][1]
        yield f"{key}: {text}" if key else text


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
