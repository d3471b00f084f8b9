"""Risk-free curves and regulatory capital."""

from functools import partial

from warehouse.schema.model import (
    BASIS,
    BOOK,
    CURRENCY,
    PLAN,
    POLICY_ID,
    PRODUCT,
    Column,
    Table,
    flag,
    money,
    number,
    text,
    whole,
)

_table = partial(Table, added=True)
_some_money, _some_number = partial(money, optional=True), partial(number, optional=True)
_some_text = partial(text, optional=True)

_VIEW = text("reinsurance", "gross, or net of each policy's `reinsured` share. Never add the two.")
_AMOUNTS = (
    _some_money("amount", "Gross of reinsurance. NULL is left out, and is not zero."),
    _some_money("net_amount", "Net of each policy's `reinsured` share."),
)
_OWN_FUNDS = _some_money("own_funds", "As given. NULL if they were not.")
_STRESSES = {
    "mortality": "higher death rates",
    "longevity": "lower death rates",
    "expense": "higher expenses and their inflation",
    "revision": "higher annuities. NULL without `revisable`",
    "lapse_up": "higher lapse rates",
    "lapse_down": "lower lapse rates",
    "lapse_mass": "a mass lapse",
    "catastrophe": "a year of extra deaths",
}


def _stresses(opening: str) -> list[Column]:
    return [
        money(name, f"{opening} {what}.", optional=name == "revision") for name, what in _STRESSES.items()
    ]


TABLES: tuple[Table, ...] = (
    _table(
        "curve_fits",
        "How each curve of `[curves]` was built. Its rates are in `curves`.",
        (
            text("curve", "Its name in the config."),
            text("source", "The source of its quotes."),
            text("method", "smith-wilson or first-smoothing-point."),
            whole("quotes", "How many were used."),
            number("ufr", "The ultimate forward rate."),
            number("cra", "The credit risk adjustment."),
            number("va", "The volatility adjustment."),
            number("alpha", "The speed of convergence."),
            number("basic_alpha", "That of the curve without the volatility adjustment."),
            number("last_liquid_point", "The term of the last quote used."),
            _some_number("convergence_point", "The term for which alpha was solved. NULL if it was not."),
            _some_number("first_smoothing_point", "NULL for Smith-Wilson."),
            _some_number("llfr", "The last liquid forward rate, which is continuous. NULL for Smith-Wilson."),
        ),
    ),
    _table(
        "solvency_position",
        "The company's capital requirement and its cover, in two rows: gross and net.",
        (
            _VIEW,
            BASIS,
            text("rules", "The name of the rules that were applied."),
            money("bel", "The best estimate."),
            money("risk_margin", "By those rules."),
            money("technical_provisions", "bel + risk_margin."),
            money("scr", "The solvency capital requirement."),
            money("mcr", "The minimum capital requirement, with its absolute floor if one was given."),
            _OWN_FUNDS,
            _some_number("scr_ratio", "own_funds / scr."),
            _some_number("mcr_ratio", "own_funds / mcr."),
            _some_text("left_out", "What was not given, and so is in none of these figures."),
            _some_text("second_hand", "The sections of the rules that were not read in the legal text."),
        ),
    ),
    _table(
        "solvency_capital",
        "The standard formula for the company, with one row for each item.",
        (
            text("item", "Such as bel, mortality, life, scr or risk_margin. The page on capital lists them."),
            *_AMOUNTS,
            _some_text("note", "What the item leaves out, or why it is NULL."),
            BASIS,
        ),
    ),
    _table(
        "solvency_modules",
        "How the SCR is built up. The rows that are `part_of` a sum add up to it, but for rounding.",
        (
            whole("position", "The order to show them in."),
            text("part_of", "life, market, bscr or scr."),
            text("module", "A risk, or diversification, which is negative."),
            *_AMOUNTS,
            text("origin", "calculated, given or left out."),
        ),
    ),
    _table(
        "solvency_by_plan",
        "The items that belong to policies, for each plan and currency. `lapse` and `life` are for the plan "
        "alone, so they do not add up to the company's. "
        "`bel` leaves out the discretionary benefits, which belong to no plan. "
        "Interest losses are on the liabilities alone.",
        (BOOK, PRODUCT, PLAN, CURRENCY, text("item", "As in solvency_capital, or revision."), *_AMOUNTS),
    ),
    _table(
        "solvency_policies",
        "What each stress adds to each policy's best estimate, gross. A negative amount is a gain.",
        (
            BOOK,
            BASIS,
            POLICY_ID,
            PRODUCT,
            PLAN,
            money("bel", "The best estimate."),
            *_stresses("The change from"),
            money("interest_up", "The change from the rise in interest rates."),
            money("interest_down", "The change from their fall."),
            money("capital_at_risk", "What a death today would cost beyond bel, not below zero."),
        ),
        bulky=True,
    ),
    _table(
        "solvency_run_off",
        "The capital of the expected survivors, which the risk margin pays for. It is on the basic rates.",
        (
            _VIEW,
            whole("year", "Whole years from the valuation date, from 0."),
            _some_money("premiums", "Expected in the year that starts then. NULL in the net rows."),
            _some_money("expenses", "The same, with commission."),
            _some_money("claims", "The same: all benefits and surrenders."),
            money("bel", "The best estimate then."),
            *_stresses("Capital for"),
            money("lapse", "The largest of its three."),
            money("life", "The life module."),
            money("operational", "Operational risk."),
            money("scr", "Life, operational and any reinsurance default risk."),
            number("discount", "The basic risk-free factor to the end of that year."),
        ),
    ),
    _table(
        "solvency_comparison",
        "The standard formula beside the loss that Dodson's own models put at 99.5%, net of `reinsured`.",
        (
            BOOK,
            text("risk", "death_claims or longevity."),
            money("standard_formula", "Mortality and catastrophe combined; or longevity."),
            _some_money("own_figure", "The 99.5% cost less the expected cost. NULL with too few paths."),
            _some_number("ratio", "own_figure / standard_formula. Above 1, the formula asks for less."),
            text("method", "exact, simulation or simulation with trend risk."),
        ),
    ),
    _table(
        "solvency_curves",
        "The spot rates of the interest stresses.",
        (
            text("interest", "The name of the curve or source, or the flat rate."),
            number("term", "Years from the valuation date."),
            number("rate", "Before any stress."),
            number("basic_rate", "Without the volatility adjustment."),
            number("rate_up", "After the rise, with the volatility adjustment added back."),
            number("rate_down", "After the fall, likewise."),
        ),
    ),
    _table(
        "solvency_rules",
        "Every parameter of the rules that were applied.",
        (
            text("rules", "Their name."),
            text("section", "Its section of the file."),
            text("parameter", "Its key there."),
            number("value", "A fraction."),
            text("source", "Where the file says that it comes from."),
            flag("second_hand", "Whether the file says that it was not read in the legal text."),
        ),
    ),
    _table(
        "simple_margin",
        "A share of the reserves plus a share of the capital at risk, in two rows: gross and net.",
        (
            _VIEW,
            BASIS,
            money("reserves", "Of every book that is valued on the basis."),
            money("capital_at_risk", "What deaths today would cost beyond each policy's reserve."),
            number("of_reserves", "The share taken of the first."),
            number("of_capital_at_risk", "The share taken of the second."),
            money("on_reserves", "That share of the reserves, not below zero."),
            money("on_capital_at_risk", "That share of the capital at risk."),
            _some_money("minimum", "The least margin. NULL if none was given."),
            money("margin", "The sum of the two, or the minimum if that is more."),
            _OWN_FUNDS,
            _some_number("ratio", "own_funds / margin."),
        ),
    ),
)
