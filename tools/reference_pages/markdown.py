"""What the generated pages share."""

from collections.abc import Iterable, Sequence


def notice(source: str) -> str:
    return f"<!-- Made by `make docs` from the code. Edit {source} instead. -->"


def on_one_line(text: str) -> str:
    return " ".join(text.split())


def table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join([_row(names), "|---" * len(names) + "|", *map(_row, rows)])


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(on_one_line(cell.replace("|", r"\|")) for cell in cells) + " |"
