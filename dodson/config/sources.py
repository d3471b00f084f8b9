"""`[sources.NAME]`: which files of the inbox hold what."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from math import inf
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dodson.config.checks import ExpectConfig
from dodson.config.hints import SNAPSHOTS, Hints, Kind
from dodson.config.section import Names, Section, Whole

_SETTINGS_OF_SOME_KINDS = {
    "max_rejected": ("policies",),
    "extend": ("returns", "inflation", "curve"),
}


# A market is shut for up to a week, but a book or a portfolio of another day is another one.
_USUAL_AGE_DAYS = {"policies": 0, "asset_cash_flows": 0, "curve": 7}
_AS_AT_ONE_DATE = (*_USUAL_AGE_DAYS, "groups", "staff")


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
    take: Literal["all", "latest", "as-of"] | None = None
    """Which files are read. By default, dated files are taken as of the valuation date, and the others are
    parts of one whole. `as-of` also requires every file to be dated. `all` reads every file, and `latest`
    the last by name."""
    max_age_days: Annotated[Whole, Field(ge=0)] | None = None
    """How many days before the valuation date a file may be dated. By default 0 for policies and assets,
    7 for a curve and 31 for other lists. Tables and series have no limit."""
    may_lack: Names = ()
    """Patterns under `inbox/` of files that a valuation may be without, such as those of a branch that
    has closed. Any other file that goes missing stops the run."""
    max_rejected: Annotated[Whole, Field(ge=0)] = 0
    """How many faulty policy rows may be set aside before the run fails."""
    extend: Literal["last", "mean", "trend"] | None = None
    """How a series goes on past its last year: its last value, its mean or its least-squares line.
    A curve takes `last` only. Without this, a missing year or term is an error."""
    expect: tuple[ExpectConfig, ...] = ()
    """A list of your own checks on the source's rows, in Great Expectations."""


class SourceConfig(Hints, SourceSettings):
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
    def is_snapshot(self) -> bool:
        """Whether its files hold for one date. The rows of a series or of a log have dates of their own."""
        return self.kind in _AS_AT_ONE_DATE or self.take == "as-of" or self.max_age_days is not None

    @property
    def oldest_days(self) -> float:
        if self.max_age_days is not None:
            return self.max_age_days
        return _USUAL_AGE_DAYS.get(self.kind, 31) if self.kind in SNAPSHOTS else inf

    def can_do_without(self, file: str) -> bool:
        return matches_any(file, self.may_lack)


def matches_any(file: str, patterns: Iterable[str]) -> bool:
    """Of a path under the inbox. A pattern may leave out the folders, and case does not matter."""
    names = file.lower(), PurePosixPath(file).name.lower()
    wanted = (pattern.replace("\\", "/").lower() for pattern in patterns)
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in wanted for name in names)
