"""The sections on reserves: by product, their movement, their run-off, and what would change them."""

from dodson.report.bars import Bar, bar_chart
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import compact, heading
from dodson.report.plot import BLUE, GREY, INK, ORANGE, SKY, Axis, Chart, Plot, whole

_DIRECTIONS = {"Net change": GREY, "Raises the reserve": ORANGE, "Lowers the reserve": BLUE}
_NET, _UP, _DOWN = _DIRECTIONS
# The run-off's chart stops when less than this share of the payments is left.
_NEGLIGIBLE_TAIL = 0.0005


def by_product(frames: Frames) -> Section:
    charts = [
        bar_chart(
            "Reserves by product",
            book,
            "Reserve",
            {
                heading(product): [Bar(0, float(row["reserve"]), row["basis"]) for row in bases]
                for (product,), bases in rows.by("product").items()
            },
        )
        for book, rows in frames["reserves"].by("book").items()
    ]
    text = "The present value of benefits and expenses less premiums, with any surplus already allotted."
    listings = [
        Listing("Reserves by product", frames["reserves"]),
        Listing(
            "Reserves by plan",
            frames["plans"],
            note="Amounts are in the reporting currency. Loans are not deducted.",
        ),
        Listing("Policies", frames["policies"]),
    ]
    return Section("Reserves", text, charts, listings)


def movement(frames: Frames) -> Section:
    charts = [_waterfall(key, rows) for key, rows in frames["movements"].by("book", "basis").items()]
    text = "From the reserve at the previous valuation date to today's. Steps of zero are left out."
    return Section("Movement", text, charts, [Listing("Movement", frames["movements"])])


def _waterfall(subject: tuple[str, ...], steps: Frame) -> Chart:
    """Measured from the opening reserve, beside which most steps would be too thin to see."""
    amounts = dict(zip(steps["step"], steps.floats("amount"), strict=True))
    opening, closing = amounts.pop("opening"), amounts.pop("closing")
    bars, level = {}, 0.0
    for step, amount in amounts.items():
        bars[heading(step)] = [Bar(level, amount, _UP if amount > 0 else _DOWN)]
        level += amount
    bars[_NET] = [Bar(0, closing - opening, _NET)]
    measure = f"Change in reserve, from {compact(opening)} to {compact(closing)}"
    title = f"Movement since {steps['previous_date'][0]}"
    return bar_chart(title, subject, measure, bars, colours=_DIRECTIONS)


def run_off(frames: Frames) -> Section:
    charts = [_payments(key, rows) for key, rows in frames["run_off"].by("book", "basis").items()]
    text = (
        "Expected payments in each year from the valuation date, undiscounted. Their present values sum to "
        "the reserve before any floor. The charts leave out the last 0.05% of payments."
    )
    return Section("Run-off", text, charts, [Listing("Run-off", frames["run_off"], detail=True)])


def _payments(subject: tuple[str, ...], rows: Frame) -> Chart:
    sizes = [float(row["benefits"] + row["expenses"] + row["premiums"]) for row in rows]
    kept = sum(sum(sizes[n:]) >= _NEGLIGIBLE_TAIL * sum(sizes) for n in range(len(sizes)))
    years, benefits, expenses, premiums, net = (
        rows.floats(name)[:kept] for name in ("year", "benefits", "expenses", "premiums", "net_outgo")
    )
    zeros, income = [0.0] * kept, [-premium for premium in premiums]
    outgo = [paid + spent for paid, spent in zip(benefits, expenses, strict=True)]
    plot = Plot(
        "Expected cash flows",
        subject,
        Axis.linear("Year from the valuation date", [0.4, years[-1] + 0.6], whole, tight=True),
        Axis.linear("Paid out (+) and in (−)", [0, *outgo, *income]),
    )
    for name, starts, ends, colour in (
        ("Benefits", zeros, benefits, SKY),
        ("Expenses", benefits, outgo, GREY),
        ("Premiums", zeros, income, ORANGE),
    ):
        spans = zip(years, starts, ends, strict=True)
        plot.boxes(name, [(x - 0.4, low, x + 0.4, high) for x, low, high in spans if low != high], colour)
    plot.line("Net outgo", years, net, INK)
    return plot.chart


def sensitivities(frames: Frames) -> Section:
    charts = []
    for subject, rows in frames["sensitivities"].by("book", "basis").items():
        changes = zip(rows["sensitivity"], rows.floats("change"), strict=True)
        bars = {name: [Bar(0, change, _UP if change > 0 else _DOWN)] for name, change in changes}
        charts.append(bar_chart("Sensitivities", subject, "Change in reserve", bars, colours=_DIRECTIONS))
    text = "The reserve under each shock to the valuation basis, with premiums unchanged."
    listing = Listing("Sensitivities", frames["sensitivities"], ["relative_change"])
    return Section("Sensitivities", text, charts, [listing])


def lapses(frames: Frames) -> Section:
    text = "The yearly rate at which policies lapsed or were surrendered, beside the basis's."
    listing = Listing("Lapses by policy year", frames["lapses"], ["rate", "expected_rate"])
    return Section("Lapses", text, listings=[listing])


def longevity(frames: Frames) -> Section:
    charts = [
        bar_chart(
            "Value of annuity benefits",
            subject,
            "Present value",
            {
                heading(row["annuities"]): [
                    Bar(0, float(row[name]), heading(name)) for name in ("static_table", "generational_table")
                ]
                for row in rows
            },
        )
        for subject, rows in frames["longevity"].by("book", "basis").items()
    ]
    text = (
        "Today's annuities at the basis's interest: on the static pricing table, and on the basis's "
        "generational one. The difference is what longer lives cost."
    )
    listing = Listing("Longevity cost", frames["longevity"], ["relative_cost"])
    return Section("Longevity cost", text, charts, [listing])
