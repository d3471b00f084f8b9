"""Make text comparable, whatever keyboard it was typed on."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

import pyarrow.compute as pc

_INVISIBLE = (
    "\u061c\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufeff"
)
_WIDE_SPACES = "\u00a0\u2007\u2009\u202f\u3000"
PADDING = f" \t\r\n{_WIDE_SPACES}{_INVISIBLE}"

_PLAIN = {
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0, 0xFF10) for digit in range(10)},
    **dict.fromkeys(_INVISIBLE, ""),
    **dict.fromkeys(_WIDE_SPACES, " "),
    **dict.fromkeys("‐‑‒–—−", "-"),
    "٪": "%",
    "؉": "‰",
    "،": ",",
    "’": "'",
    "．": ".",
}
_TO_PLAIN = str.maketrans(_PLAIN)
_ARABIC_SPELLING = str.maketrans({"ة": "ه", "ى": "ي", "ـ": None})


def plain(text: str) -> str:
    """Western digits, dashes and spaces, in lower case, without direction marks."""
    return " ".join(text.translate(_TO_PLAIN).lower().split())


def plain_array(texts: Any) -> Any:
    """The same characters replaced in an Arrow array. Case and spacing are kept."""
    if pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        return texts
    for written, meant in _PLAIN.items():
        texts = pc.replace_substring(texts, written, meant)
    return texts


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Words and numbers, without case, accents, punctuation or the Arabic article.

    >>> words_of("Âge à l'entrée"), words_of("wpp2024_mxM5")
    (('age', 'a', 'l', 'entree'), ('wpp', '2024', 'mx', 'm', '5'))
    """
    parted = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    letters = "".join(c for c in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(c))
    words = re.findall(r"\d+|[^\W\d_]+", letters.lower().translate(_ARABIC_SPELLING))
    return tuple(word[2:] if word.startswith("ال") and len(word) > 3 else word for word in words)


def bare_words(text: str) -> str:
    """Those words with one space between them, for a pattern to be matched on."""
    return " ".join(words_of(text))


def key_of(text: str) -> str:
    """What two spellings of one name share: `Sum Assured`, `SUM_ASSURED` and `SumAssured` have one key."""
    return "".join(words_of(text))


def lexicon(spellings: dict[str, str]) -> dict[str, str]:
    """From each meaning's comma-separated spellings, the meaning by key, most usual spelling first."""
    return {
        key_of(word): name for name, words in spellings.items() for word in (name, *words.split(",")) if word
    }
