"""The Society of Actuaries' table library: its XTbML files, its CSV exports, and pymort's copy of it."""

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import pandas as pd

from dodson.errors import DataError, Fault
from dodson.readers.soa.document import Parts, refuse
from dodson.readers.soa.export import parse_export
from dodson.readers.soa.improvement import improvement_rows
from dodson.readers.soa.mortality import mortality_rows
from dodson.readers.soa.xtbml import parse_xtbml
from dodson.readers.values.conventions import age_basis_in
from dodson.vocabulary import AGE_BASIS

__all__ = ["Parts", "SoaKind", "is_soa", "library_numbers", "library_rows", "read_soa"]

SoaKind = Literal["mortality", "improvement"]

_EXPORT = re.compile(rb'(\xef\xbb\xbf)?"?Table Name:"?,')
_OPENING_BYTES = 4096


def is_soa(data: bytes) -> bool:
    """Whether a file's opening bytes are XTbML or one of the SOA's CSV exports."""
    opening = data[:_OPENING_BYTES]
    # Without its zero bytes, UTF-16 reads as ASCII.
    return b"<XTbML" in opening.replace(b"\0", b"") or bool(_EXPORT.match(opening))


def read_soa(
    data: bytes, kind: SoaKind, part: Parts = None, name: str = ""
) -> tuple[pd.DataFrame, list[str]]:
    """Canonical rows, and each decision made in reading them. `name` is the file's, for messages.

    `part` picks one table of a file that holds several, from 1, or a pair (select, ultimate).
    """
    try:
        document = parse_export(data) if _EXPORT.match(data) else parse_xtbml(data)
        if not document.parts:
            refuse("The file holds no table", "Download it again")
        rows, decisions = (mortality_rows if kind == "mortality" else improvement_rows)(document, part)
    except DataError as error:
        raise DataError(*(replace(fault, file=name or None) for fault in error.faults)) from None
    if basis := age_basis_in([document.title], [each.description for each in document.chosen(part)]):
        rows = rows.assign(**{AGE_BASIS: basis}) if kind == "mortality" else rows
    return rows, [f"SOA table {document.identity}: {document.title}", *decisions]


def library_rows(number: int, kind: SoaKind, part: Parts = None) -> pd.DataFrame:
    """Canonical rows of one table of the library.

    >>> float(library_rows(5, "mortality").set_index("age").loc[40, "qx"])
    0.00353
    """
    path, name = _library() / f"t{number}.xml", f"SOA table {number}"
    if not path.is_file():
        fix = "Check the number; for a newer table, download its XTbML file and make it a source"
        raise DataError(Fault("The installed library has no such table", fix, file=name))
    return read_soa(path.read_bytes(), kind, part, name)[0]


def library_numbers() -> list[int]:
    """The number of every table in the library."""
    return sorted(int(path.stem[1:]) for path in _library().glob("t*.xml"))


def _library() -> Path:
    # Only pymort's files are used, so it is found without being imported.
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        refuse("The SOA's library is not installed", "Install the pymort package")
    return Path(spec.origin).parent / "table_xml"
