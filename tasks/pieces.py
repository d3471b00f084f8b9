"""Validate a large policy file a piece at a time, where that is sure to give what reading it whole would."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import pandas as pd

from dodson.config.hints import Hints
from dodson.config.plans import PolicyContext
from dodson.errors import DodsonError
from dodson.readers.formats.cutting import NotDivisible, Piece
from dodson.readers.pieces import Trace, conclude, cut, read_piece, require_alike
from dodson.readers.reading import Log
from expectations.inputs import Checked, check_reading
from tasks.shelf import Shelf, shelf_in

_AT_ONCE = 2


def in_pieces(
    path: Path, hints: Hints, name: str, scratch: Path, context: PolicyContext
) -> Iterator[Checked]:
    """The last has no rows, and tells of the whole file. Raises NotDivisible, perhaps after some pieces."""
    log, traces = Log(name, "policies", hints, context=context), list[Trace]()
    with shelf_in(scratch) as shelf, ThreadPoolExecutor(_AT_ONCE) as pool:
        started = (pool.submit(_check, piece, log, shelf) for piece in cut(path, log))
        reading = deque(islice(started, _AT_ONCE))
        while reading:
            checked, trace = reading.popleft().result()
            reading.extend(islice(started, 1))
            require_alike(trace, traces)
            traces.append(trace)
            yield checked
        dated = conclude(traces, log)
    yield Checked(pd.DataFrame(), 0, log.decisions, [], log.faults, log.warnings, dated)


def _check(piece: Piece, log: Log, shelf: Shelf) -> tuple[Checked, Trace]:
    try:
        reading, trace = read_piece(piece, log, shelf.put)
        checked = check_reading(reading, "policies", log.hints, str(log.name), log.context)
    except DodsonError:
        raise NotDivisible from None
    if any(fault.line is None and not fault.is_doubt for fault in checked.faults):
        raise NotDivisible
    return checked, trace
