"""Warnings, on stderr."""

import sys

from dodson.errors import printable


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr, flush=True)
