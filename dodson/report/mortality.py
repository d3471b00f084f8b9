"""The section on mortality: each table's surface, its fit to the censuses, and the book's own deaths."""

from bisect import bisect_right
from itertools import groupby

from dodson.report import projection
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import SEX_WORDS
from dodson.report.plot import COLOURS, DASHES, RED, Axis, Chart, Plot, rate, whole

_EDGES = (0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
# Darker is deadlier, so the order survives colour blindness and a grey printer.
_SHADES = ("#f7fbd3", "#d6efb3", "#97d6b9", "#52bcc2", "#1f98c1", "#226bae", "#24429b", "#0d1f5e")
_LEAST_RATE_DRAWN = 1e-5
_RATIOS = ("actual_over_expected", "lower", "upper", "by_amounts")


def mortality(frames: Frames) -> Section:
    charts, static, censuses = [], [], frames["censuses"].by("table_name", "sex")
    fans = frames["fans"].by("table_name", "sex", "age")
    for (table,), rows in frames["surfaces"].by("table_name").items():
        if None in rows["year"]:
            static.append(_static(table, rows))
            continue
        sexes = {sex: years for (sex,), years in rows.by("sex").items()}
        charts += [_surface(table, sex, years) for sex, years in sexes.items()]
        charts += [
            _fit(table, sex, sexes[sex], censuses[table, sex]) for sex in sexes if (table, sex) in censuses
        ]
        charts += [
            projection.fan_chart(f"Projection at age {age}, {SEX_WORDS[sex]}", table, years)
            for (name, sex, age), years in fans.items()
            if name == table
        ]
    text = (
        "Ultimate yearly death rates. In a chart of fit, each dot is a published age group's average yearly "
        "rate, and each line is the built table. In a projection, each shade holds the future rate with the "
        "chance that the legend gives."
    )
    fit = "Relative errors in the groups' death rates. Left out: the root mean square for an unseen census."
    listings = [
        Listing("Mortality tables", frames["tables"], note="Life expectancies are for the valuation year."),
        Listing("Fit to the censuses", frames["fit"], ("largest_error", "error_when_left_out"), fit),
        *projection.listings(frames),
        Listing("Deaths against expected", frames["experience"].in_words("business"), _RATIOS),
    ]
    return Section("Mortality", text, charts + static, listings)


def _surface(table: str, sex: str, rows: Frame) -> Chart:
    bands: list[list[tuple[float, float, float, float]]] = [[] for _ in _SHADES]
    first, last = rows["year"][0], rows["year"][-1] + 1
    for row in rows:
        age, year = row["ages"][0], row["year"]
        for band, run in groupby(bisect_right(_EDGES, q) for q in row["rates"]):
            span = len(list(run))
            # Each year reaches under the next, so that no hairline shows between them.
            bands[band].append((year, age, min(year + 1.15, last), age + span))
            age += span
    ages = rows["ages"][0]
    plot = Plot(
        f"Death rates, {SEX_WORDS[sex]}",
        [table],
        Axis.linear("Calendar year", [first, last], whole, tight=True),
        Axis.linear("Age", [ages[0], ages[-1] + 1], whole, tight=True),
    )
    names = [f"< {rate(_EDGES[0])}", *(f"≥ {rate(edge)}" for edge in _EDGES)]
    for name, corners, shade in zip(names, bands, _SHADES, strict=True):
        plot.boxes(name, corners, shade)
    ahead = max((row["year"] + 1 for row in rows if not row["projected"]), default=first)
    if ahead < last:
        plot.rule(f"Projected from {ahead}", ahead, RED, DASHES[1])
    return plot.chart


def _by_age(title: str, table: str, rows: Frame) -> Plot:
    ages = [age for row in rows["ages"] for age in (row[0], row[-1])]
    least = max(min(min(rates) for rates in rows["rates"]), _LEAST_RATE_DRAWN)
    x, y = Axis.linear("Age", ages, whole, tight=True), Axis.of_chances("Yearly death rate", least)
    return Plot(title, [table], x, y)


def _static(table: str, rows: Frame) -> Chart:
    plot = _by_age("Death rates", table, rows)
    for row, colour, dash in zip(rows, COLOURS, DASHES, strict=False):
        plot.line(SEX_WORDS[row["sex"]].capitalize(), row["ages"], row["rates"], colour, dash)
    return plot.chart


def _fit(table: str, sex: str, rows: Frame, censuses: Frame) -> Chart:
    """At the first census and the last."""
    plot = _by_age(f"Fit to the censuses, {SEX_WORDS[sex]}", table, rows)
    built = {row["year"]: row for row in rows}
    for ((year,), groups), colour, dash in zip(censuses.by("year").items(), COLOURS, DASHES, strict=False):
        if year in built:
            plot.line(f"Built, {year}", built[year]["ages"], built[year]["rates"], colour, dash)
        plot.dots(f"Published, {year}", groups["middle_age"], groups["yearly_rate"], colour)
    return plot.chart
