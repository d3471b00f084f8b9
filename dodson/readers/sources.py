"""Put the files of one source together."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from dodson.config.hints import LISTS, Kind
from dodson.errors import DodsonError, Fault, counted, doubt, note, some
from dodson.readers.kinds.life_table import CENSUS, COUNTS, census_keys, census_of
from dodson.readers.kinds.policies import CATEGORIES, DATES, FLAGS, TYPES
from dodson.readers.layout.policy_layout import COLUMNS_OF
from dodson.readers.reading import list_faults
from dodson.readers.values.stated_dates import periods_in_name, series_of

KEYS: dict[Kind, list[str]] = {
    "mortality": [*CENSUS, "age"],
    "exposure": ["sex", "year", "age"],
    "improvement": ["sex", "year", "age"],
    "returns": ["year"],
    "inflation": ["year"],
    "curve": ["term"],
    "exchange_rates": ["currency", "date"],
    "premium_rates": ["product", "sex", "issue_age", "term"],
}

_TAKE_ONE = 'If the files are snapshots of one list, set take = "as-of" or take = "latest"'
_MANY_VALUES = 10
_VALUES = ("qx", "mx", "deaths", "exposure", "rate")


@dataclass(frozen=True)
class Combined:
    rows: pd.DataFrame
    findings: list[Fault]
    """A note of each value that a later file changed, and any doubt about how the files go together."""
    faults: list[Fault]
    """Each row whose policy id is in another file too. Those rows are not in `rows`."""


def combine(kind: Kind, parts: Sequence[tuple[str, pd.DataFrame]], are_parts: bool = False) -> Combined:
    """From (file name, canonical rows), in order. Books add up; in a table, later files override.

    Unless the user has said that they `are_parts` of one whole, files that look like rivals are doubted.
    """
    if not parts:
        raise DodsonError("The source has no files.")
    frames = [rows.assign(source_file=name) for name, rows in parts]
    rows = pd.concat(frames, ignore_index=True)
    if kind == "policies":
        return _one_book(rows, len(frames))
    if len(frames) == 1:
        return Combined(rows, [], [])
    if kind in LISTS and kind not in KEYS:
        return _one_list(kind, rows, are_parts)
    keys = [name for name in KEYS[kind] if name in rows]
    part = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    kept, revisions = rows[part == 0], list[Fault]()
    for number in range(1, len(frames)):
        later = rows[part == number]
        revisions += [] if are_parts else _rivals(kept, later, keys)
        if "age_width" in rows:
            kept, revised = _make_way_by_census(kept, later, keys)
        else:
            kept, revised = _make_way(kept, later, keys)
        kept = pd.concat([kept, later])
        revisions += revised
    return Combined(kept.sort_values(keys, kind="stable", ignore_index=True), revisions, [])


def _one_book(rows: pd.DataFrame, files_read: int) -> Combined:
    """A column that some files lack is blank in their rows, and keeps its type."""
    for name in rows.columns.intersection(list(FLAGS)):
        rows[name] = rows[name].fillna(False)
    # Parquet keeps neither whole seconds nor the categories of a column that is all blank.
    types = {name: TYPES[name] for name in (*CATEGORIES, *DATES)} | dict.fromkeys(FLAGS, bool)
    rows = rows.astype({name: dtype for name, dtype in types.items() if name in rows})
    if files_read == 1:
        return Combined(rows, [], [])
    repeated = rows["policy_id"].duplicated(keep=False).to_numpy()
    clashes = rows[repeated]
    ids, files, lines = (clashes[name].to_numpy() for name in ("policy_id", "source_file", "source_line"))
    first, last = (
        clashes.groupby("policy_id")["source_file"].transform(end).to_numpy() for end in ("first", "last")
    )

    def describe(row: int) -> Fault:
        other_file = last[row] if files[row] == first[row] else first[row]
        return repeated_id(ids[row], files[row], lines[row], other_file)

    return Combined(
        rows[~repeated].reset_index(drop=True), [], list_faults(np.arange(len(clashes)), describe)
    )


def repeated_id(policy_id: str, file: str, line: int, other_file: str) -> Fault:
    fix = (
        "Keep it once, or remove the older version of the file. Snapshots need their dates in their names, "
        'or take = "latest"'
    )
    where = "another row" if other_file == file else other_file
    return Fault(f"This policy_id is in {where} too", fix, file, int(line), "policy_id", policy_id)


def _one_list(kind: Kind, rows: pd.DataFrame, are_parts: bool) -> Combined:
    """A group is in one file only. A file that repeats every row of another takes its place."""
    if kind == "groups":
        first = rows.groupby("group_id")["source_file"].transform("first")
        again = rows.assign(first=first)[first != rows["source_file"]]
        found = again[["first", "source_file", "source_line", "group_id"]].to_numpy()
        faults = [
            Fault(f"This group_id is in {other} too", _TAKE_ONE, file, line, "group_id", name)
            for other, file, line, name in found
        ]
        return Combined(rows.drop(again.index), [], faults)
    if are_parts:
        return Combined(rows, [], [])
    alike = rows.groupby(list(COLUMNS_OF[kind]), dropna=False).ngroup()
    held = {str(file): Counter(own) for file, own in alike.groupby(rows["source_file"], sort=False)}
    findings, replaced = list[Fault](), set[str]()
    for pair in combinations(held, 2):
        smaller, larger = sorted(pair, key=lambda file: held[file].total())
        if replaced.intersection(pair) or not (shared := (held[smaller] & held[larger]).total()):
            continue
        if shared == held[smaller].total() > 1:
            replaced.add(smaller)
            findings.append(note(f"All its rows are in {larger} too, and count once", file=smaller))
        else:
            problem = f"{counted(shared, 'row is', 'rows are')} in {pair[0]} too, and would be counted twice"
            fix = f'{_TAKE_ONE}; or, if the rows only happen to be alike, take = "all"'
            findings.append(doubt(problem, fix, pair[1]))
    return Combined(rows[~rows["source_file"].isin(replaced)].reset_index(drop=True), findings, [])


def _rivals(earlier: pd.DataFrame, later: pd.DataFrame, keys: list[str]) -> Iterator[Fault]:
    """A file that changes most of another is a reissue only if their names say so."""
    pairs = earlier.merge(later, on=keys, suffixes=(" before", ""))
    values = [name for name in _VALUES if name in later]
    both = pd.DataFrame({name: pairs[name].notna() & pairs[f"{name} before"].notna() for name in values})
    differ = pd.DataFrame({name: both[name] & (pairs[name] != pairs[f"{name} before"]) for name in values})
    file, has_times = (
        later["source_file"].iloc[0],
        later.reindex(columns=["year", "date"]).notna().any(axis=None),
    )
    for other, changed in differ.any(axis=1)[both.any(axis=1)].groupby(pairs["source_file before"]):
        names = str(other), file
        is_reissue = series_of(names[0]) == series_of(names[1]) and (
            has_times or all(periods_in_name(each, None) for each in names)
        )
        whole = (earlier["source_file"] == other).sum()
        is_most = changed.mean() > 0.5 and (changed.sum() >= _MANY_VALUES or changed.sum() > whole / 2 >= 1)
        if is_most and not is_reissue and (changed.all() or not has_times):
            problem = (
                f"It would replace {changed.sum():,} of the {whole:,} values of {other}, and may be "
                "another table"
            )
            fix = 'Give each a source of its own; or, if it is a reissue, set take = "all"'
            yield doubt(problem, fix, file)


def _make_way(
    earlier: pd.DataFrame, later: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, list[Fault]]:
    """The earlier rows whose keys the later ones lack, and a revision for each value that changes."""
    earlier = earlier.reset_index(drop=True)
    pairs = earlier.reset_index(names="row").merge(later, on=keys, suffixes=(" before", ""))
    revisions = []
    values = [name for name in _VALUES if name in later]
    changed = pd.DataFrame(
        {name: pairs[name].fillna(np.inf) != pairs[f"{name} before"].fillna(np.inf) for name in values}
    )
    revised = changed.any(axis=1)
    for pair, name in zip(pairs[revised].to_dict("records"), changed[revised].idxmax(axis=1), strict=True):
        problem = (
            f"Revises the {name} of {_place(pair, keys)} from {_shown(pair[f'{name} before'])} "
            f"({pair['source_file before']}) to {_shown(pair[name])}"
        )
        place = pair["source_file"], pair["source_line"] or None, str(name), _shown(pair[name])
        revisions.append(Fault(problem, "", *place, priority="low"))
    return earlier[~earlier.index.isin(pairs["row"])], revisions


def _make_way_by_census(
    earlier: pd.DataFrame, later: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, list[Fault]]:
    """Deaths alone override only deaths, and exposure alone only exposure."""
    by = census_keys(later)
    before, after = np.split(census_of(pd.concat([earlier, later])), [len(earlier)])
    kept, revisions = [earlier[~np.isin(before, after)]], []
    for number in np.intersect1d(before, after):
        new = later[after == number]
        for old in _by_holdings(earlier[before == number]):
            held, brought = _holdings(old), _holdings(new)
            if len(held) == len(brought) == 1 and held != brought and held | brought == set(COUNTS):
                kept.append(old)
            elif len(brought) == 1 and brought < held:
                # One half of a pair of counts is revised. The other half stays, and the rates are made anew.
                (name,) = brought
                half = old.assign(**{other: np.nan for other in _VALUES if other in old and other != name})
                rest, revised = _override(half, new, keys, by)
                others = {other: np.nan for other in _VALUES if other in old and other not in held - brought}
                kept += [rest, old.assign(**others)]
                revisions += revised
            else:
                rest, revised = _override(old, new, keys, by)
                kept.append(rest)
                revisions += revised
    return pd.concat(kept), revisions


def _by_holdings(census: pd.DataFrame) -> list[pd.DataFrame]:
    """One part; or two, where the deaths and the exposure came in separate rows."""
    if _holdings(census) == set(COUNTS) and census[list(COUNTS)].isna().any(axis=1).all():
        return [census[census[name].notna()] for name in COUNTS]
    return [census]


def _holdings(rows: pd.DataFrame) -> set[str]:
    """The counts that a census has; or, if it has rates and not both counts, just its rates."""
    counts = {name for name in COUNTS if name in rows and rows[name].notna().any()}
    return {"rates"} if len(counts) < 2 and "qx" in rows and rows["qx"].notna().any() else counts


def _override(
    old: pd.DataFrame, new: pd.DataFrame, keys: list[str], by: list[str]
) -> tuple[pd.DataFrame, list[Fault]]:
    """Age by age where the groups fit together and hold the same measures. Otherwise whole."""
    groups = pd.concat([old, new])[["age", "age_width"]].drop_duplicates().sort_values("age")
    fit = ((groups["age"] + groups["age_width"]).to_numpy()[:-1] == groups["age"].to_numpy()[1:]).all()
    if fit and _holdings(old) == _holdings(new):
        return _make_way(old, new, keys)
    first = new.to_dict("records")[0]
    problem = (
        f"Replaces all of {_place(first, by) or 'the table'} in {some(old['source_file'].unique())}, "
        f"which has other {'measures' if fit else 'age groups'}"
    )
    return old.iloc[:0], [
        Fault(problem, "", first["source_file"], first["source_line"] or None, priority="low")
    ]


def _place(row: Mapping[Any, Any], keys: list[str]) -> str:
    return ", ".join(f"{key} {_shown(row[key])}" for key in keys if not pd.isna(row[key]))


def _shown(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "nothing" if np.isnan(value) else f"{value:.15g}"
