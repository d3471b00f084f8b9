"""Fit charts and tables to the page: two narrow ones side by side, and a wide table in several pieces."""

from collections.abc import Iterator
from dataclasses import replace

from dodson.report.content import Listing, Section
from dodson.report.figures import heading, is_number, shown
from dodson.report.plot import Chart

Item = Chart | Listing

LONGEST_UNBROKEN = 24
"""A longer text may be broken over lines."""

# In digits of the table's font. They hold on paper and on any screen of 1,100 pixels or more.
_PAGE, _HALF_PAGE, _BETWEEN_COLUMNS, _BROKEN = 128, 60, 2, 18
_ROW_HEIGHT, _HEADING_HEIGHT, _MOST_UNEVEN = 25, 50, 150


def rows_of(section: Section) -> Iterator[list[Item]]:
    """Each row has one item, or two that are narrow and of about the same height."""
    items: list[Item] = [*section.charts, *(piece for each in section.tables for piece in pieces_of(each))]
    while items:
        size = 2 if len(items) > 1 and _go_together(*items[:2]) else 1
        yield items[:size]
        del items[:size]


def pieces_of(listing: Listing) -> list[Listing]:
    """Each piece repeats the columns that name a row."""
    listing = replace(listing, frame=listing.frame.without_blank_columns())
    frame, widths = listing.frame, _widths(listing, _BROKEN)
    first_figure = next((n for n, name in enumerate(frame.names) if any(map(is_number, frame[name]))), 1)
    keys, pieces = list(frame.names[: min(max(first_figure, 1), 3)]), [list[str]()]
    for name in frame.names[len(keys) :]:
        if pieces[-1] and sum(widths[each] for each in [*keys, *pieces[-1], name]) > _PAGE:
            pieces.append([])
        pieces[-1].append(name)
    return [
        replace(
            listing,
            title=listing.title if names is pieces[0] else f"{listing.title}, continued",
            frame=frame.only(*keys, *names),
            note=listing.note if names is pieces[-1] else "",
        )
        for names in pieces
    ]


def _go_together(one: Item, other: Item) -> bool:
    if isinstance(one, Chart) and isinstance(other, Chart):
        return True
    return _is_narrow(one) and _is_narrow(other) and abs(_height(one) - _height(other)) <= _MOST_UNEVEN


def _is_narrow(item: Item) -> bool:
    return isinstance(item, Chart) or (not item.detail and sum(_widths(item, _PAGE).values()) <= _HALF_PAGE)


def _height(item: Item) -> float:
    return item.height if isinstance(item, Chart) else _HEADING_HEIGHT + _ROW_HEIGHT * len(item.frame)


def _widths(listing: Listing, broken: int) -> dict[str, int]:
    def width(text: str, is_figure: bool = False) -> int:
        return len(text) if is_figure or len(text) <= LONGEST_UNBROKEN else min(len(text), broken)

    widths = {}
    for name in listing.frame.names:
        words = [width(word) + 1 for word in heading(name).split(" ")]
        cells = [width(shown(cell, name in listing.percent), is_number(cell)) for cell in listing.frame[name]]
        widths[name] = _BETWEEN_COLUMNS + max(words + cells)
    return widths
