"""`[sources.NAME]`: which files of the inbox hold what."""

from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dodson.config.checks import ExpectConfig
from dodson.config.hints import SNAPSHOTS, Hints, Kind
from dodson.config.section import Section, Whole

_SETTINGS_OF_SOME_KINDS = {
    "take": SNAPSHOTS,
    "max_age_days": SNAPSHOTS,
    "max_rejected": ("policies",),
    "extend": ("returns", "inflation", "curve"),
}


def _inside_inbox(pattern: str) -> str:
    pattern = pattern.replace("\\", "/")
    parts = PurePosixPath(pattern).parts
    if not parts or PureWindowsPath(pattern).anchor or ".." in parts:
        raise ValueError('must be a pattern under inbox/, such as "policies/*.csv"')
    if any("**" in part and part != "**" for part in parts) or parts[-1] == "**":
        raise ValueError('** stands for folders, as in "policies/**/*.csv"')
    return pattern


class SourceSettings(Section):
    kind: Kind
    """What the files hold."""
    files: Annotated[str, AfterValidator(_inside_inbox)]
    """A pattern under `inbox/`. Matching files are read in name order."""
    take: Literal["all", "latest", "as-of"] = "all"
    """Whether the files are parts of one whole, or snapshots. Of those, `as-of` takes the latest that is
    dated on or before the valuation date, and `latest` the last by name, whatever its date."""
    max_age_days: Annotated[Whole, Field(ge=0)] = 31
    """How many days before the valuation date a snapshot may be dated. An older one fails the run under
    `as-of`, and otherwise gets a warning."""
    max_rejected: Annotated[Whole, Field(ge=0)] = 0
    """How many faulty policy rows may be set aside before the run fails."""
    extend: Literal["last", "mean", "trend"] | None = None
    """How a series goes on past its last year: its last value, its mean or its least-squares line.
    A curve takes `last` only. Without this, a missing year or term is an error."""
    expect: tuple[ExpectConfig, ...] = ()
    """A list of your own checks on the source's rows, in Great Expectations."""


class SourceConfig(Hints, SourceSettings):
    @model_validator(mode="before")
    @classmethod
    def _hold_dated_files_to_their_totals(cls, given: Any) -> Any:
        is_strict = isinstance(given, dict) and given.get("take") == "as-of" and given.get("kind") != "curve"
        return {"check_totals": "error"} | given if is_strict else given

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        for key, kinds in _SETTINGS_OF_SOME_KINDS.items():
            if self.kind not in kinds and getattr(self, key) != SourceSettings.model_fields[key].default:
                raise ValueError(f"{key} is for sources of kind {' or '.join(kinds)}")
        self.refuse_idle_hints(self.kind)
        if self.kind == "curve" and self.extend not in (None, "last"):
            raise ValueError('a curve extends only by "last"')
        return self

    @property
    def ignores_dates(self) -> bool:
        """Whether it is a snapshot whose files are taken whatever their dates."""
        return self.take == "latest" or (
            self.take == "all" and self.kind in ("policies", "curve", "asset_cash_flows")
        )
