"""The sections on reserves: their totals, their run-off, and what would change them."""

from dodson.config.bases import standard_shocks
from dodson.config.root import Config
from dodson.report.bars import DIRECTIONS, Bar, bar_chart, direction
from dodson.report.content import ALL_BOOKS, Frame, Frames, Listing, Section
from dodson.report.figures import heading
from dodson.report.plot import GREY, INK, ORANGE, SKY, Axis, Chart, Plot, whole
from dodson.report.settings import shock_in_words

# The run-off's chart stops when less than this share of the payments is left.
_NEGLIGIBLE_TAIL = 0.0005
_RESERVES = ("policies", "gross", "ceded", "net")
_TABLES = ("static_table", "generational_table")
_IN_FORCE = ("policies", "sum_assured", "annuities_a_year", "premiums_a_year", "declared_bonus", "loans")


def totals(config: Config, frames: Frames) -> Section:
    charts, listings = [], []
    for book, rows in frames["reserves"].by("book").items():
        bars = {
            heading(product): [Bar(0, float(row["reserve"]), row["basis"]) for row in bases]
            for (product,), bases in rows.by("product").items()
        }
        charts.append(bar_chart("Reserves by product", book, "Reserve", bars))
        products = rows.across("product", "basis", "reserve").in_words("product")
        listings.append(
            Listing("Reserves by product", products.with_totals("product", products.names[1:]), subject=book)
        )
    for book, rows in frames["plans"].in_words("plan").by("book").items():
        plans = rows.without("book").with_totals("plan", (*_RESERVES, "negative_reserves"), ["basis"])
        note = "Net is after reinsurance. Policy loans are not deducted."
        listings.append(
            Listing("Reserves by plan", plans.without_zeros("negative_reserves"), note=note, subject=book)
        )
    for (book, basis), rows in frames["in_force"].in_words("plan").by("book", "basis").items():
        if basis == config.books[book].bases[0]:
            held = rows.only("plan", *_IN_FORCE).with_totals("plan", _IN_FORCE)
            held = held.without_zeros("sum_assured", "annuities_a_year", "declared_bonus", "loans")
            note = "Premiums are those of policies within their premium term, without single premiums."
            listings.append(Listing("Business in force", held, note=note, subject=[book]))
    if len(set(frames["currencies"]["currency"])) > 1:
        currencies = frames["currencies"].with_totals("currency", _RESERVES, ["book", "basis"])
        listings.append(
            Listing("Reserves by currency", currencies, note="Amounts are in the reporting currency.")
        )
    states = frames["policies"].in_words("status")
    listings.append(Listing("Policies", states.with_totals("status", states.names[3:], ["book", "valued"])))
    text = "The present value of benefits and expenses less premiums, with any surplus already allotted."
    return Section("Reserves", text, charts, listings)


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
    zeros, income = [0.0] * len(years), [-premium for premium in premiums]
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


def sensitivities(config: Config, frames: Frames) -> Section:
    names = {
        name: shock_in_words(shock) if standard_shocks().get(name) == shock else name
        for name, shock in config.sensitivities.items()
    }
    worded = frames["sensitivities"].mapped("sensitivity", names.__getitem__)
    charts = []
    for subject, rows in worded.by("book", "basis").items():
        changes = zip(rows["sensitivity"], rows.floats("change"), strict=True)
        bars = {name: [Bar(0, change, direction(change))] for name, change in changes}
        charts.append(bar_chart("Sensitivities", subject, "Change in reserve", bars, colours=DIRECTIONS))
    own = [
        f"{name}: {shock_in_words(shock)}."
        for name, shock in config.sensitivities.items()
        if names[name] == name
    ]
    text = "The reserve under each shock to the valuation basis, with premiums unchanged."
    listing = Listing("Sensitivities", _with_all_books(worded), ["relative_change"], " ".join(own))
    return Section("Sensitivities", text, charts, [listing])


def _with_all_books(shocks: Frame) -> Frame:
    totals = []
    for key, rows in shocks.by("basis", "sensitivity").items():
        if len(rows) > 1:
            reserve, change = rows.total("reserve"), rows.total("change")
            relative = change / abs(reserve - change) if reserve != change else None
            totals.append([ALL_BOOKS, *key, reserve, change, relative])
    return shocks.above(totals)


def lapses(frames: Frames) -> Section:
    text = (
        "The yearly rate at which policies lapsed or were surrendered, beside the basis's. "
        "Annuities in payment are in the exposure, at an expected rate of zero."
    )
    listing = Listing("Lapses by policy year", frames["lapses"], ["rate", "expected_rate"])
    return Section("Lapses", text, listings=[listing])


def longevity(frames: Frames) -> Section:
    charts = []
    for subject, rows in frames["longevity"].by("book", "basis").items():
        bars = {
            heading(row["annuities"]): [Bar(0, float(row[name]), heading(name)) for name in _TABLES]
            for row in rows
        }
        charts.append(bar_chart("Value of annuity benefits", subject, "Present value", bars))
    text = (
        "Today's annuities at the basis's interest: on the static pricing table, and on the basis's "
        "generational one. The difference is what longer lives cost."
    )
    listing = Listing("Longevity cost", frames["longevity"].in_words("annuities"), ["relative_cost"])
    return Section("Longevity cost", text, charts, [listing])
