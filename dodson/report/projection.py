"""For the section on mortality: how each table is projected, and how own tables are fitted."""

from statistics import NormalDist

from dodson.report.content import Frame, Frames, Listing
from dodson.report.plot import BLUE, DASHES, INK, RED, Axis, Chart, Plot, rate, whole
from dodson.report.settings import projection_in_words

_OUTER_SHADE = "#dcebf6"
_INNER_SHADES = {0.8: "#b3d5ec", 0.5: "#83badf"}


def fan_chart(title: str, table: str, rows: Frame) -> Chart:
    """One age's past death rate, and then its projection within its intervals."""
    start = rows["start_year"][0]
    past = [row for row in rows if row["year"] <= start]
    ahead = [row for row in rows if row["year"] > start and row["projected"]]
    excluded = [row for row in rows if row["year"] > start and not row["projected"]]
    x = Axis.linear("Calendar year", rows["year"], whole, tight=True)
    y = Axis.linear("Yearly death rate", [0, *(row["qx_upper"] or row["qx"] for row in rows)], rate)
    plot = Plot(title, [table], x, y)
    if banded := [row for row in ahead if row["qx_upper"] is not None]:
        confidence = rows["confidence"][0]
        for share, shade, width in _bands(confidence):
            lower, upper = (
                [row["qx"] * (row[end] / row["qx"]) ** width for row in banded]
                for end in ("qx_lower", "qx_upper")
            )
            plot.band(rate(share), [row["year"] for row in banded], lower, upper, shade)
    for name, part, colour, dash in (
        ("Past", past, INK, ""),
        ("Projected", past[-1:] + ahead, BLUE, DASHES[1]),
    ):
        plot.line(name, [row["year"] for row in part], [row["qx"] for row in part], colour, dash)
    plot.dots("Excluded", [row["year"] for row in excluded], [row["qx"] for row in excluded], RED)
    return plot.chart


def _bands(confidence: float) -> list[tuple[float, str, float]]:
    """Each one's chance, shade, and width in ln q as a share of the stored interval's, were errors normal."""

    def reach(share: float) -> float:
        return NormalDist().inv_cdf((1 + share) / 2)

    inner = [(share, shade) for share, shade in _INNER_SHADES.items() if share < confidence < 1]
    return [
        (confidence, _OUTER_SHADE, 1.0),
        *((each, shade, reach(each) / reach(confidence)) for each, shade in inner),
    ]


def listings(frames: Frames) -> list[Listing]:
    judgement = "The long-term rate is a judgement, which no data can settle."
    converges = "converging" in frames["projections"]["projection"]
    return [
        Listing(
            "Projections",
            frames["projections"].mapped("projection", projection_in_words),
            ("long_term_rate", "trend_weight"),
            judgement if converges else "",
        ),
        Listing("Fitted models", frames["model_fits"].mapped("model", projection_in_words)),
        Listing(
            "Own tables",
            frames["own_tables"],
            ("credibility_of_level", "credibility_of_slope"),
            "Expected deaths are the reference's. Level and slope move its logit of q.",
        ),
    ]
