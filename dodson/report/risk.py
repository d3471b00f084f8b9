"""The sections on solvency, reinsurance and group quotes."""

from typing import Any

import numpy as np

from dodson.errors import percent
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import Unit
from dodson.report.plot import BLUE, DASHES, GREY, INK, RED, Axis, Chart, Plot
from dodson.risk.ruin import Normal

_BODY, _TAIL = "#c6dcef", "#f6cdb0"
_LEAST_CHANCE_DRAWN = 1e-5
_CHANCES = ("ruin_probability", "target")


def solvency(frames: Frames) -> Section:
    charts = [chart for book in frames["claims"] for chart in _claims(book, frames["claim_bands"])]
    text = (
        "Ruin is a year's retained death claims exceeding capital and loaded premiums. The charts are before "
        "reinsurance. Where the exact tail lies above the normal rule's, the rule understates the risk."
    )
    listings = [
        Listing("Ruin within a year", frames["ruin"].in_words("method"), _CHANCES),
        Listing(
            "Ruin by line", frames["ruin_by_line"], _CHANCES, "Exact, each line with its share of capital."
        ),
        Listing("Run-off ruin of annuities", frames["run_off_ruin"], (*_CHANCES, "standard_error")),
        Listing(
            "Collective models",
            frames["collective"].in_words("counts", "sizes"),
            ("ruin_in_a_year", "ruin_ever"),
        ),
    ]
    return Section("Solvency", text, charts, listings)


def _claims(exact: dict[str, Any], every_band: Frame) -> list[Chart]:
    subject, normal = [exact["book"]], Normal(float(exact["expected_claims"]), float(exact["claims_sd"]))
    ruin_point, quantile = exact["ruin_point"], exact["gross_value_at_risk"]
    bands = [band for band in every_band if band["book"] == exact["book"]]
    ends = [band[end] for band in bands for end in ("low", "high")]
    amounts = [*ends, normal.mean, ruin_point, quantile]
    x, compact = Axis.linear("A year's claims", amounts), Unit.of(amounts).rounded
    # Fine steps where the curve bends, however far away the ruin point is.
    near = normal.mean + normal.deviation * np.linspace(-4.5, 4.5, 91)
    claims = np.unique(np.append(near, [x.low, ruin_point, x.high]).clip(x.low, x.high))
    name = f"Ruin point, {compact(ruin_point)}"
    tallest = max((band["probability"] for band in bands), default=1)

    shape = Plot("Claims distribution", subject, x, Axis("Likelihood", 0, 1.08, {}))
    bars = [(band["low"], band["high"], band["probability"] / tallest) for band in bands]
    shape.boxes(
        "Met", [(low, 0, min(high, ruin_point), top) for low, high, top in bars if low < ruin_point], _BODY
    )
    shape.boxes(
        "Ruin", [(max(low, ruin_point), 0, high, top) for low, high, top in bars if high > ruin_point], _TAIL
    )
    shape.rule(f"Expected, {compact(normal.mean)}", normal.mean, GREY, DASHES[2])
    shape.rule(name, ruin_point, RED, DASHES[1])

    y = Axis.of_chances("Chance of exceeding", min(_LEAST_CHANCE_DRAWN, exact["target"]))
    tail = Plot("The tail of the claims", subject, x, y)
    drawn = [amount for amount in claims.tolist() if normal.tail(amount) >= y.low]
    tail.line("Normal rule", drawn, [normal.tail(amount) for amount in drawn], BLUE, DASHES[1])
    if likely := [band for band in bands if band["probability_beyond"] >= y.low]:
        tail.line(
            "Exact", [band["high"] for band in likely], [band["probability_beyond"] for band in likely], INK
        )
    tail.rule(name, ruin_point, RED, DASHES[1])
    if (chance := exact["ruin_probability"]) >= y.low:
        tail.dots(f"Exact ruin, {percent(chance)}", [ruin_point], [chance], RED)
    tail.dots(f"Exact value at risk, {compact(quantile)}", [quantile], [exact["target"]], INK)
    return [shape.chart, tail.chart]


def reinsurance(frames: Frames) -> Section:
    text = "The quota share of each line that keeps the most profit while reaching the target safety."
    listings = [
        Listing("Optimal retentions", frames["retentions"], ["retention"]),
        Listing(
            "Arrangements",
            frames["arrangements"].in_words("arrangement"),
            ("retention", "normal_ruin", "exact_ruin"),
        ),
    ]
    return Section("Reinsurance", text, listings=listings)


def group_quotes(frames: Frames) -> Section:
    text = "Optional one-year term cover. The warehouse has each group's premium."
    return Section(
        "Group quotes", text, listings=[Listing("Group quotes", frames["group_quotes"].in_words("decision"))]
    )
