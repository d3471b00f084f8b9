"""`[on_failure]` and `[on_success]`: whom to tell. Their addresses are secrets, and are never stored."""

import os
import re
import tomllib
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from dodson.config.section import Section

_A_HEADER = re.compile(r"^(?=[ \t]*\[[\w\"' .-]+\]?[ \t]*(?:#.*)?\r?$)", re.MULTILINE)


def web_address(address: str) -> str:
    if not address.startswith(("http://", "https://")):
        raise ValueError("must start with https:// or http://")
    return address


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError('must be the name of an environment variable, such as "DODSON_WEBHOOK", with no $')
    return name


Address = Annotated[str, AfterValidator(web_address)]
Variable = Annotated[str, AfterValidator(_variable)]


class _WithAddress(Section):
    """A key holds an address, or its twin that ends in `_env` names the variable that does."""

    def address(self, key: str) -> str | None:
        """Raises ValueError if the variable holds none."""
        if (name := getattr(self, f"{key}_env")) is None:
            given: str | None = getattr(self, key)
            return given
        if not (found := os.environ.get(name, "").strip()):
            raise ValueError(f"the environment variable {name} is not set")
        try:
            return web_address(found)
        except ValueError as error:
            raise ValueError(f"the environment variable {name} {error}") from None

    @model_validator(mode="after")
    def _refuse_both(self) -> Self:
        for key in self.model_fields_set:
            if getattr(self, key) and getattr(self, f"{key}_env", None):
                raise ValueError(f"give {key} or {key}_env, not both")
        return self


class FailureConfig(_WithAddress):
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A program and its arguments, run in the workspace with no shell. The failure is JSON on its stdin."""
    webhook: Address | None = None
    """An address to which the same JSON is posted."""
    webhook_env: Variable | None = None
    """In place of `webhook`, the environment variable that holds the address."""


class SuccessConfig(_WithAddress):
    heartbeat: Address | None = None
    """An address that is fetched after each success, even with nothing changed. Its silence is the alarm."""
    heartbeat_env: Variable | None = None
    """In place of `heartbeat`, the environment variable that holds the address."""


def salvaged_recipients(text: str) -> dict[str, Any]:
    """The sound keys of `[on_failure]`, in a config that may not even be TOML."""
    pieces = [text, *_A_HEADER.split(text), *text.splitlines()]
    for section in _A_HEADER.split(text):
        if re.match(r"\W*on_failure\b", section):
            pieces += [f"[on_failure]\n{line}" for line in section.splitlines()[1:]]
    found: dict[str, Any] = {}
    for piece in pieces:
        with suppress(tomllib.TOMLDecodeError, AttributeError):
            for key, value in tomllib.loads(piece).get("on_failure", {}).items():
                with suppress(ValidationError):
                    FailureConfig.model_validate({key: value} | found)
                    found.setdefault(key, value)
    return found
