"""A mortality table as XTbML, the XML format of the SOA's library."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from dodson._arrays import Floats, Ints
from dodson.errors import ConfigError, printable
from dodson.mortality.table import MortalityTable, Surface

# XTbML's own words and codes.
_SCALES = {"Age": ("Age", "3"), "Year": ("Ordinal Date", "2"), "Duration": ("Ordinal Date", "2")}
_STATIC, _GENERATIONAL = ("Life Table", "57"), ("Generational Mortality", "3")


def to_xtbml(table: MortalityTable, sex: str | None, year: int | None, reference: str) -> bytes:
    """One sex's rates, in every year or in one. Each is written with all its digits."""
    surface = _surface(table, sex)
    row, years = _row(table, surface, year), surface.years
    title = " - ".join(str(part) for part in (table.name, sex, year) if part is not None)
    root = Element("XTbML")
    content, code = _GENERATIONAL if row is None else _STATIC
    _add_texts(
        SubElement(root, "ContentClassification"),
        {
            "TableIdentity": "0",
            "ProviderDomain": "",
            "ProviderName": "Dodson",
            "TableReference": reference,
            "ContentType": content,
            "TableName": title,
            "TableDescription": title,
            "Comments": "",
        },
        {"ContentType": code},
    )
    if row is None:
        _add_table(root, "Rates by age and calendar year", {"Age": surface.ages, "Year": years}, surface.q.T)
    else:
        if surface.select is not None:
            _add_select(root, surface.select[row], surface.first_age)
        given = ~np.isnan(surface.q[row])
        _add_table(root, "Ultimate rates by age", {"Age": surface.ages[given]}, surface.q[row][given])
    indent(root)
    # Plain ASCII, with character references, reads the same under any reader's default encoding.
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root) + b"\n"


def _surface(table: MortalityTable, sex: str | None) -> Surface:
    first, *others = table.surfaces.values()
    if sex is None and all(_same(first, other) for other in others):
        return first
    if sex is None or sex not in table.surfaces:
        raise ConfigError(
            f"XTbML holds one sex of table {table.name!r}: give --sex {' or '.join(table.surfaces)}."
        )
    return table.surfaces[sex]


def _same(one: Surface, other: Surface) -> bool:
    return all(
        value is theirs if value is None or theirs is None else np.array_equal(value, theirs, equal_nan=True)
        for value, theirs in zip(vars(one).values(), vars(other).values(), strict=True)
    )


def _row(table: MortalityTable, surface: Surface, year: int | None) -> int | None:
    """Which of the surface's years to write. None for all."""
    if surface.first_year is None:
        if year is not None:
            raise ConfigError(f"Table {table.name!r} does not change by year. Leave out --year.")
        return 0
    if year is None:
        if surface.select is not None:
            raise ConfigError(f"XTbML holds one year of a select table such as {table.name!r}: give --year.")
        return None
    if year not in surface.years:
        raise ConfigError(f"--year: {table.describe_gap(surface, surface.first_age, year)}.")
    return year - surface.first_year


def _add_select(root: Element, by_attained_age: Floats, first_age: int) -> None:
    """XTbML has select rates by issue age, with durations from 1."""
    place, duration = np.nonzero(~np.isnan(by_attained_age))
    issue_age, period = first_age + place - duration, by_attained_age.shape[1]
    ages = np.arange(issue_age.min(), issue_age.max() + 1)
    rates = np.full((len(ages), period), np.nan)
    rates[issue_age - ages[0], duration] = by_attained_age[place, duration]
    _add_table(root, "Select rates by issue age", {"Age": ages, "Duration": np.arange(period) + 1}, rates)


def _add_table(root: Element, description: str, axes: Mapping[str, Ints], rates: Floats) -> None:
    table = SubElement(root, "Table")
    facts = {
        "ScalingFactor": "0",
        "DataType": "Floating Point",
        "Nation": "",
        "TableDescription": description,
    }
    metadata = SubElement(table, "MetaData")
    _add_texts(metadata, facts, {"DataType": "2"})
    for name, labels in axes.items():
        scale, code = _SCALES[name]
        bounds = {"MinScaleValue": labels[0], "MaxScaleValue": labels[-1], "Increment": 1}
        definition = {"ScaleType": scale, "AxisName": name} | bounds
        _add_texts(SubElement(metadata, "AxisDef", id=name), definition, {"ScaleType": code})
    values = SubElement(table, "Values")
    *outer, inner = axes.values()
    for place, line in enumerate(np.atleast_2d(rates)):
        parent = SubElement(values, "Axis", t=str(outer[0][place])) if outer else values
        axis = SubElement(parent, "Axis")
        for label, rate in zip(inner, line, strict=True):
            SubElement(axis, "Y", t=str(label)).text = (
                "" if np.isnan(rate) else np.format_float_positional(rate, trim="-")
            )


def _add_texts(parent: Element, texts: Mapping[str, object], codes: Mapping[str, str]) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag, {"tc": codes[tag]} if tag in codes else {}).text = printable(str(text))
