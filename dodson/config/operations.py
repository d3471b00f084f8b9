"""`[execution]`, `[serve]`, `[access]` and `[retention]`: how runs are carried out. None changes a result."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from dodson.config.section import Number, Section, Whole


def _cron(expression: object) -> object:
    """By the version of croniter that Prefect's scheduler has a copy of."""
    if not isinstance(expression, str):
        return expression
    from croniter import CroniterBadDateError, croniter

    fields = expression.lower().split()
    is_random = any(re.match(r"[rh]\b", each) for each in fields)
    if len(fields) != 5 or is_random or not croniter.is_valid(expression):
        raise ValueError(
            f"Prefect cannot schedule {expression!r}. Write minute, hour, day, month and weekday, as in "
            '"0 2 * * *". L is the last day, and L5 the last Friday. There is no W'
        )
    try:
        croniter(expression, datetime.now()).get_next()
    except CroniterBadDateError:
        raise ValueError(f"{expression!r} never comes. For no such runs, write false") from None
    return expression


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('is not a time zone. Write one such as "Africa/Cairo" or "UTC"') from None
    return name


def _file_mode(given: object) -> object:
    if not (isinstance(given, str) and re.fullmatch(r"0?[67][04-7][04-7]", given)):
        raise ValueError('must be an octal mode in quotes that lets the owner read and write, such as "640"')
    if int(given[-1]) & 0o2:
        raise ValueError("would let any user change the stored results. End it in 0, or in 4 to let all read")
    return given


Schedule = Annotated[str | Literal[False], BeforeValidator(_cron)]


class ExecutionConfig(Section):
    runner: Literal["local", "dask"] = "local"
    """Where a book's partitions are valued. `dask` needs Dodson's `dask` extra."""
    address: str | None = None
    """A Dask scheduler, such as `"tcp://10.0.0.5:8786"`. By default a local cluster is started."""
    workers: Annotated[Whole, Field(ge=1, le=512)] = 2
    """Worker processes of the local cluster."""
    wait_seconds: Annotated[Number, Field(gt=0, le=86_400)] = 60.0
    """How long a run waits while the cluster has no worker, before it fails."""
    partition_rows: Annotated[Whole, Field(ge=1)] = 1_000_000
    """The most policies in one partition, which bounds the memory of a run."""

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        if self.runner != "dask":
            self._refuse_any_of({"address", "workers", "wait_seconds"}, 'without runner = "dask"')
        return self


class ServeConfig(Section):
    nightly: Schedule = "0 2 * * *"
    """When to run at the config's `as_of`: a cron expression, or false for never."""
    year_end: Schedule = "0 4 15 1 *"
    """When to value the last 31 December."""
    time_zone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    """The time zone of both schedules."""
    watch: Literal["events", "polling", "off"] = "events"
    """How a data drop is noticed. Network shares send no events, and need `polling`."""
    settle_seconds: Annotated[Number, Field(gt=0, le=86_400)] = 30.0
    """How long the inbox must stay unchanged before it is read."""
    port: Annotated[Whole, Field(ge=0, le=65_535)] = 4200
    """The loopback port of Prefect's server and dashboard. 0 takes any free one."""


class AccessConfig(Section):
    group: Annotated[str, Field(min_length=1)] | None = None
    """The group of the reporting users, by name or number. The user who runs Dodson must be in it."""
    mode: Annotated[str, BeforeValidator(_file_mode)] | None = None
    """The mode of the stored files, in octal. By default `"640"` with a `group`, and otherwise `"600"`."""

    @model_validator(mode="after")
    def _refuse_idle_group(self) -> Self:
        if self.group and self.mode and self.mode[-2] == "0":
            raise ValueError(f'mode {self.mode} gives the group no access. For it to read, write "640"')
        return self


class RetentionConfig(Section):
    keep_days: Annotated[Whole, Field(ge=0, le=100_000)]
    """For how many days after it was made a run keeps its policy-level results. Closed dates and month ends
    keep theirs for good."""
    prune_superseded: bool = False
    """Whether a run for such a date is pruned too, once a later one has replaced it. One that was ever closed
    is still spared."""
