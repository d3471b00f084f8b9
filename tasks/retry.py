"""Try again after an I/O error that may pass, as when a network share drops. Bad data is never retried."""

import errno
import time
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WAITS = (1.0, 5.0, 20.0)

_TRANSIENT = {
    errno.EIO,
    errno.EAGAIN,
    errno.EBUSY,
    errno.ESTALE,
    errno.EHOSTDOWN,
    errno.ENETDOWN,
    errno.ENETUNREACH,
}
# Windows: another program holds or locks the file, or the share has gone.
_TRANSIENT_ON_WINDOWS = {32, 33, 64}


def retrying(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def attempt(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for wait in WAITS:
            try:
                return function(*arguments, **keywords)
            except OSError as error:
                if not _may_pass(error):
                    raise
                time.sleep(wait)
        return function(*arguments, **keywords)

    return attempt


def _may_pass(error: OSError) -> bool:
    on_windows = getattr(error, "winerror", None) in _TRANSIENT_ON_WINDOWS
    return isinstance(error, ConnectionError | TimeoutError) or error.errno in _TRANSIENT or on_windows
