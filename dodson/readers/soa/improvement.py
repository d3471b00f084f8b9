"""Improvement scales from an SOA file."""

import re

import numpy as np
import pandas as pd

from dodson.readers.soa.document import Document, Parts, refuse

# These scales are exponents in a formula of their own.
_EXPONENTS = re.compile(r"trend factors", re.IGNORECASE)


def improvement_rows(document: Document, part: Parts) -> tuple[pd.DataFrame, list[str]]:
    if document.content.lower() not in ("projection scale", ""):
        refuse(f"The table holds {document.content.lower()} values, not an improvement scale")
    scale, *others = document.chosen(part)
    if others:
        refuse("The file holds several scales", f"Choose one with `part`. It holds: {document.listing}")
    if scale.axes not in [("age",), ("age", "year")] or not scale.single_ages:
        refuse("The scale is not by single age, or by single age and calendar year")
    own_file = "Give the yearly falls in q in a file of your own"
    if _EXPONENTS.search(document.title):
        refuse("The values are exponents of a trend formula, not yearly falls in q", own_file)
    if scale.values.max() <= 0 and scale.values.any():
        refuse("No value is positive, so the scale seems to give changes in q, not falls", own_file)
    large = np.abs(scale.values) >= 1
    if large.any():
        line, value = int(scale.lines[large][0]), f"{scale.values[large][0]:g}"
        refuse("An improvement rate is not a fraction", "For 1.5% write 0.015", line, value)
    year = scale.years if len(scale.axes) == 2 else np.nan
    rows = {"sex": None, "age": scale.ages, "year": year, "rate": scale.values, "source_line": scale.lines}
    return pd.DataFrame(rows), [f"Read the values as yearly falls in q by {' and '.join(scale.axes)}"]
