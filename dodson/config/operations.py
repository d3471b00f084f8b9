"""`[execution]`, `[serve]` and `[on_failure]`: how runs are carried out. None of it changes a result."""

from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from dodson.config.section import Number, Section, Whole


def _cron(expression: str) -> str:
    try:
        if len(expression.split()) != 5:
            raise CronSimError("Wrong number of fields")
        CronSim(expression, datetime.now())
    except CronSimError as error:
        raise ValueError(f'{error}. Write minute, hour, day, month and weekday, as in "0 2 * * *"') from None
    return expression


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('is not a time zone. Write one such as "Africa/Cairo" or "UTC"') from None
    return name


def _web_address(address: str) -> str:
    if not address.startswith(("http://", "https://")):
        raise ValueError("must start with https:// or http://")
    return address


Cron = Annotated[str, AfterValidator(_cron)]


class ExecutionConfig(Section):
    runner: Literal["local", "dask"] = "local"
    """Where a book's partitions are valued. `dask` needs Dodson's `dask` extra."""
    address: str | None = None
    """A Dask scheduler, such as `"tcp://10.0.0.5:8786"`. Left out, a local cluster is started."""
    workers: Annotated[Whole, Field(ge=1, le=512)] = 2
    """Worker processes of the local cluster."""
    partition_rows: Annotated[Whole, Field(ge=1)] = 1_000_000
    """The most policies in one partition, which bounds the memory of a run."""

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        if self.runner != "dask" and (idle := self.model_fields_set & {"address", "workers"}):
            raise ValueError(f'{min(idle)} has no effect without runner = "dask"')
        return self


class ServeConfig(Section):
    nightly: Cron | Literal[False] = "0 2 * * *"
    """When to run at the config's `as_of`: a cron expression, or false for never."""
    year_end: Cron | Literal[False] = "0 4 15 1 *"
    """When to value the last 31 December."""
    time_zone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    """Of both schedules."""
    watch: Literal["events", "polling", "off"] = "events"
    """How a data drop is noticed. Network shares send no events, and need `polling`."""
    settle_seconds: Annotated[Number, Field(gt=0, le=86_400)] = 30.0
    """How long the inbox must stay unchanged before it is read."""
    port: Annotated[Whole, Field(ge=0, le=65_535)] = 4200
    """The loopback port of Prefect's server and dashboard. 0 takes any free one."""


class FailureConfig(Section):
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A program and its arguments, run in the workspace with no shell. The failure is JSON on its stdin."""
    webhook: Annotated[str, AfterValidator(_web_address)] | None = None
    """An address to which the same JSON is posted."""
