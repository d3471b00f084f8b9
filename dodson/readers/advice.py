"""Hints as a refusal advises them: TOML that works as it stands, in a config or after `--set`."""

import json
import re
from collections.abc import Iterable

from dodson.errors import some

_SHOWN_CODES = 40


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def toml_key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else quoted(text)


def one_of(hint: str, values: Iterable[str]) -> str:
    """
    >>> one_of("quotes", ["spot", "par"])
    'quotes = "spot" or "par"'
    """
    return f"{hint} = {' or '.join(map(quoted, values))}"


def ignore_hint(headers: Iterable[str]) -> str:
    """
    >>> ignore_hint(["Notes", "2019"])
    'ignore = ["Notes", "2019"]'
    """
    return f"ignore = [{', '.join(map(quoted, headers))}]"


def codes_hint(column: str, codes: Iterable[str]) -> str:
    """A `values` hint to fill in. Dodson does not know what the codes mean, so it suggests nothing.

    >>> codes_hint("product", ["END", "T 10"])
    'values.product = { END = "?", "T 10" = "?" }'
    """
    pairs = [f'{toml_key(code)} = "?"' for code in dict.fromkeys(codes) if code]
    more = f" (the file has {len(pairs):,} such codes)" if len(pairs) > _SHOWN_CODES else ""
    return f"values.{toml_key(column)} = {{ {some(pairs[:_SHOWN_CODES], _SHOWN_CODES)} }}{more}"
