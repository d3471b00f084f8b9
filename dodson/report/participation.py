"""The sections on what policyholders share in: settlements and surplus."""

from dodson.report.bars import Bar, bar_chart
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import heading
from dodson.report.plot import BLUE, RED, Axis, Chart, Plot, rate, whole

_BAND = "#d5e8f6"
_RATES = ("actual_return", "band_floor", "band_ceiling", "adjusted_rate")
_GRID = ("guaranteed_rate", "volatility", "participation")
# A study's grid may have hundreds of points. The table has them all.
_CHARTED_POINTS = 4


def settlements(frames: Frames) -> Section:
    charts = [_against_band(book, rows) for book, rows in frames["adjusted_rates"].by("book").items()]
    text = (
        "Inside the band policyholders are credited the fund's return. Below it they get the floor, at the "
        "insurer's cost. Above it they share the excess with management."
    )
    owed = frames["settlements"]
    listings = [
        Listing(
            "Settlements",
            owed.with_totals("book", owed.names[1:-1]),
            note="Only policies in force count as owed.",
        ),
        Listing("Adjusted rates", frames["adjusted_rates"], _RATES, detail=True),
    ]
    return Section("Returns and settlements", text, charts, listings)


def _against_band(subject: tuple[str, ...], rows: Frame) -> Chart:
    years = rows.floats("year")
    actual, floor, ceiling, adjusted = map(rows.floats, _RATES)
    first, last = years[0] - 0.5, years[-1] + 0.5
    plot = Plot(
        "Returns against the band",
        subject,
        Axis.linear("Calendar year", [first, last], whole, tight=True),
        Axis.linear("Yearly rate", [*actual, floor[0], ceiling[0]], rate),
    )
    plot.boxes(f"Band, {rate(floor[0])} to {rate(ceiling[0])}", [(first, floor[0], last, ceiling[0])], _BAND)
    plot.line("Adjusted rate", years, adjusted, BLUE)
    plot.dots("Actual return", years, actual, RED)
    return plot.chart


def surplus(frames: Frames) -> Section:
    charts = [
        bar_chart(
            "Surplus allotted to date",
            book,
            "Surplus",
            {heading(row["scheme"]): [Bar(0, float(row["allotted_to_date"]), "")] for row in rows},
        )
        for book, rows in frames["surplus"].by("book").items()
    ]
    compared = [
        chart for key, rows in frames["studies"].by("study").items() for chart in _compared(key, rows)
    ]
    text = (
        "What the book's policies have been allotted, which the reserves already include. A study compares "
        "the four schemes on one pool of equal policies; its net present value is one policyholder's."
    )
    allotted = frames["surplus"].in_words("scheme")
    fractions = (*_GRID, "shortfall_probability", "shortfall_error", "benefits_over_premiums")
    listings = [
        Listing("Surplus by scheme", allotted.with_totals("scheme", allotted.names[2:], ["book"])),
        Listing(
            "Schemes compared",
            frames["studies"].in_words("scheme"),
            fractions,
            "Each error is a standard error.",
        ),
        Listing("Sources of surplus", frames["surplus_sources"], ["credited_rate"], detail=True),
    ]
    return Section("Surplus", text, compared + charts, listings)


def _compared(subject: tuple[str, ...], rows: Frame) -> list[Chart]:
    varied = [name for name in _GRID if len(set(rows[name])) > 1]
    points = list(rows.by(*varied).items())
    part = f" (first {_CHARTED_POINTS} of {len(points)} cases)" if len(points) > _CHARTED_POINTS else ""
    charts = []
    for measure in ("net_present_value", "shortfall_probability"):
        if None in rows[measure]:
            continue
        bars: dict[str, list[Bar]] = {}
        for point, schemes in points[:_CHARTED_POINTS]:
            case = ", ".join(f"{heading(key)} {rate(at)}" for key, at in zip(varied, point, strict=True))
            for row in schemes:
                bars.setdefault(heading(row["scheme"]), []).append(Bar(0, row[measure], case))
        title = f"{heading(measure)} by scheme{part}"
        charts.append(bar_chart(title, subject, heading(measure), bars, measure == "shortfall_probability"))
    return charts
