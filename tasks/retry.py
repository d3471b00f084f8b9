"""Try again after an I/O error that may pass, as when a network share drops. Bad data is never retried."""

import time
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from dodson.errors import may_pass

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WAITS = (1.0, 5.0, 20.0)


def retrying(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def attempt(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for wait in WAITS:
            try:
                return function(*arguments, **keywords)
            except Exception as error:
                if not may_pass(error):
                    raise
                time.sleep(wait)
        return function(*arguments, **keywords)

    return attempt
