"""The section on regulatory capital."""

from dodson.report.bars import Bar, bar_chart
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import heading
from dodson.report.plot import BLUE, DASHES, GREY, INK, ORANGE, Axis, Chart, Plot

_TEXT = (
    "Gross is before each policy's reinsured share, and net is after it. Whatever is left out was not given, "
    "and is not zero. These figures are not a regulatory filing."
)
_COLOURS = {"Capital": ORANGE, "Diversification": BLUE, "Total": GREY}
_SUMS = {"life": "Life underwriting", "market": "Market", "bscr": "Basic SCR", "scr": "SCR"}


def capital(frames: Frames) -> Section:
    modules = frames["capital_modules"]
    listings = [
        Listing("Capital and its cover", _position(frames), ("SCR ratio", "MCR ratio"), _caveats(frames)),
        Listing(
            "How the SCR is built up",
            modules.in_words("part_of", "module", "origin", spelt=_name),
            note="The parts of each sum add up to it.",
        ),
        Listing(
            "The formula and own models",
            frames["capital_comparison"].in_words("risk", "method"),
            ["own_over_formula"],
            "Net. Own figures are the 99.5% cost above the expected: of a year's deaths, and of the "
            "annuities' whole future. Above 100%, the formula asks for less than Dodson's own models do.",
        ),
        Listing(
            "Capital by plan",
            frames["capital_by_plan"].in_words("plan"),
            note="Net. Life is for each plan alone.",
        ),
        Listing(
            "Standard formula, by item",
            frames["capital_items"].in_words("item", spelt=_name).in_words("note", spelt=_spaced),
            detail=True,
        ),
        Listing(
            "Run-off of capital",
            frames["capital_run_off"],
            note="Net, and with no volatility adjustment.",
            detail=True,
        ),
        Listing("Sources of the rules", frames["capital_rules"].in_words("section"), detail=True),
        Listing("Simple margin", frames["simple_margin"].in_words("reinsurance"), ["ratio"]),
    ]
    charts = [_build_up(modules, name) for name in ("life", "bscr")] if modules else []
    return Section("Regulatory capital", _TEXT, charts + _run_off(frames["capital_run_off"]), listings)


def _position(frames: Frames) -> Frame:
    return frames["capital_position"].without("rules", "left_out", "second_hand").in_words("reinsurance")


def _caveats(frames: Frames) -> str:
    row = next(iter(frames["capital_position"]), {})
    labels = {"rules": "Rules", "left_out": "Left out", "second_hand": "Second-hand parameters"}
    return " ".join(f"{label}: {_spaced(row[key])}." for key, label in labels.items() if row.get(key))


def _name(word: str) -> str:
    words = heading(word).split(" ")
    return _SUMS.get(word) or " ".join(
        each.upper() if each.lower() in ("bel", "mcr") else each for each in words
    )


def _spaced(text: str) -> str:
    """With the keys that it names written as words."""
    return text.replace("_", " ")


def _build_up(modules: Frame, whole: str) -> Chart:
    bars, level = {}, 0.0
    for row in modules.by("part_of")[whole,]:
        if row["net"] is not None:
            series = "Diversification" if row["module"] == "diversification" else "Capital"
            bars[_name(row["module"])] = [Bar(level, float(row["net"]), series)]
            level += float(row["net"])
    bars[_name(whole)] = [Bar(0, level, "Total")]
    return bar_chart(f"{_name(whole)}, net", [], "Capital", bars, colours=_COLOURS)


def _run_off(rows: Frame) -> list[Chart]:
    if len(rows) < 2 or not any(rows["SCR"]):
        return []
    years, total = rows.floats("year"), rows.floats("SCR")
    plot = Plot(
        "Run-off of capital, net",
        [],
        Axis.linear("Years from the valuation date", years),
        Axis.linear("Capital", [0, *total]),
    )
    plot.line("With operational risk", years, total, INK)
    plot.line("Life underwriting", years, rows.floats("life"), BLUE, DASHES[1])
    return [plot.chart]
