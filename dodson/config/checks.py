"""The department's own checks: `expect` on a source or a result, and `expect_change` on a book."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dodson.config.section import Number, Section, WorkspaceFile, as_list

Severity = Literal["error", "warning"]
Measure = Literal["policies", "sum_assured", "annuity", "premiums", "reserve"]

# Great Expectations' own words, as in a saved suite.
_NAME_KEYS = ("type", "expectation_type", "name")
_SEVERITIES = {"critical": "error", "info": "warning"}


class ExpectConfig(Section):
    expectation: str | None = None
    """The name of any built-in expectation, such as `"expect_column_values_to_be_between"`. Its arguments,
    such as `column` and `max_value`, are further keys of this section. Required unless there is a
    `suite`."""
    kwargs: dict[str, Any] = Field(default_factory=dict)
    """The arguments may also be given together here."""
    suite: WorkspaceFile | None = None
    """In place of one expectation, a suite saved as JSON: its path from the workspace's folder."""
    severity: Annotated[
        Severity | None, BeforeValidator(lambda given: _SEVERITIES.get(str(given).lower(), given))
    ] = None
    """An error stops the run, and is the default. Given with a suite, it overrides the suite's own."""
    description: str | None = None
    """What the check is called in messages and in the report."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        """Here they are the expectation's arguments, which it checks itself."""
        if not isinstance(given, Mapping) or not isinstance(given.get("kwargs", {}), Mapping):
            return given
        name_key = next((key for key in ("expectation", *_NAME_KEYS) if key in given), "")
        own = {key: value for key, value in given.items() if key in cls.model_fields}
        arguments = {key: value for key, value in given.items() if key not in own and key != name_key}
        return own | {"expectation": given.get(name_key), "kwargs": {**given.get("kwargs", {}), **arguments}}

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        idle = list(self.kwargs)
        if self.description:
            idle.append("description")
        if self.suite and idle:
            raise ValueError(f"{idle[0]} has no effect beside a suite")
        return self._one_of("expectation", "suite")


class ResultConfig(Section):
    expect: tuple[ExpectConfig, ...] = ()
    """A list of checks on the whole table, with the keys of a source's."""


class ChangeConfig(Section):
    of: Annotated[
        tuple[Measure, ...],
        BeforeValidator(as_list),
        Field(min_length=1),
    ]
    """The totals to compare. The reserve is compared on each basis."""
    under: Annotated[Number, Field(gt=0, le=1)]
    """How far each may move, up or down: 0.1 is 10%."""
    since: Literal["last-run", "opening"] = "last-run"
    """Which run to compare with. `last-run` is the last successful one for this date or an earlier one, and
    `opening` is the one that the movements start from."""
    severity: Severity = "error"
    """An error stops the run, and a warning does not."""
