"""The terms of a curve or of premium rates, in years."""

import re

import numpy as np

from dodson._arrays import Bools, Floats
from dodson.readers.advice import codes_hint
from dodson.readers.layout.observations import Observations
from dodson.readers.reading import Log
from dodson.readers.values.labels import term_of
from dodson.readers.values.text import plain
from dodson.readers.values.time_units import length_in, said_beside

# In a title, these words say when a curve was taken, and nothing of its terms.
_DATING = r"monthly|mensuel|weekly|\b(end|fin|month|week|quarter|day)\b"
_TERM_WORD = r"(term|matur|tenor|dur[ée]e|[ée]ch[ée]ance|months|mois|المدة|الأجل)\D*$"


def terms(seen: Observations, log: Log, may_be_blank: Bools | None = None) -> Floats:
    """In years."""
    labels = seen.labels("term")
    if labels is None:
        log.refuse("No column gives the terms", "Set columns.term to its header, or constants.term")
    term = labels.map(term_of, float)
    unknown = np.isnan(term) & ~(labels.blank & (False if may_be_blank is None else may_be_blank))
    fix = f"Write years, or months as 6M; or set {codes_hint('term', labels.take(unknown).texts)}"
    seen.reject_labels("term", unknown, "This is not a term", fix, log)
    bare = labels.matches(r"^[\d.,٫]+$")
    unit = (log.hints.column_units or {}).get("term") or _unit_of_terms(seen)
    if not bare.any() or unit in (None, "years"):
        return term
    if unit != "months":
        fix = f'Set {codes_hint("term", labels.take(bare).texts)}, with years or months as in "2Y" or "6M"'
        log.refuse(f"The terms are in {unit}", fix)
    log.decide("Terms are in months")
    return np.where(bare, term / 12, term)


def _unit_of_terms(seen: Observations) -> str | None:
    """By the header of their column, or the corner or the cell that spans them; or else by a title."""
    records = seen.records
    if "term" in records.known:
        headers = [records.header("term")]
    else:
        spanning = (text for text in seen.columns[0].stack[:-1] if re.match(_TERM_WORD, plain(text)))
        headers = [*records.headers[:1], *spanning]
    headers += [
        title
        for title in seen.titles
        if re.match(_TERM_WORD, plain(title)) and not re.search(_DATING, plain(title))
    ]
    titled = (said_beside("term", text) for text in (*seen.titles, *seen.notes))
    return next(filter(None, map(length_in, (*headers, *titled))), None)
