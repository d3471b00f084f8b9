"""Solvency, reinsurance and audit samples."""

from functools import partial

from warehouse.schema.model import (
    BASIS,
    BOOK,
    POLICY_ID,
    PRODUCT,
    Table,
    date,
    flag,
    money,
    number,
    text,
    whole,
)

_some_money, _some_number = partial(money, optional=True), partial(number, optional=True)

_LINE = text("line", "The line of business. NULL gathers the rows that name none.", optional=True)
_MODEL = text("model", "The collective model's name in the config.")
_PROGRAMME = text("programme", "The reinsurance programme's name in the config.")
_SAMPLE = text("sample", "The sample's name in the config.")
_MOMENTS = (
    money("expected_claims", "A year's mean claims before any retention. A book's are net of `reinsured`."),
    money("claims_sd", "Their standard deviation."),
)
_TARGET = number("target", "The ruin probability sought, and the tail of the value at risk.")
_SAFETY = _some_number("safety_coefficient", "The margin in standard deviations. NULL if claims are certain.")
_TAIL = (
    _some_money("value_at_risk", "The retained cost exceeded with chance `target`. NULL with too few paths."),
    _some_money("tail_value_at_risk", "The mean retained cost in the worst `target` share of outcomes."),
    _some_money("required_capital", "The least capital, not below zero, that meets the target."),
)
_RUIN = (
    number("ruin_probability", "The chance of ruin."),
    number("standard_error", "Of a simulated chance of ruin. Zero for any other."),
    whole("paths", "How many paths were simulated."),
    money(
        "expected_deficit", "The mean of what capital fails to cover, counting zero where there is no ruin."
    ),
    _TARGET,
    *_TAIL,
)
_ONE_YEAR = (
    text("method", "normal, exact or simulation."),
    *_MOMENTS,
    _SAFETY,
    *_RUIN,
    _some_number("required_loading", "The least loading, not below zero, that meets the target."),
    _some_number("required_retention", "The largest retention that meets the target. NULL if none does."),
    _some_number(
        "required_lives",
        "The lives, in the same mix, from which a growing book meets the target: 0 if every size does. "
        "NULL if growth does not help, and for simulation.",
    ),
    number("chebyshev_bound", "1/T², at most 1: ruin is no likelier than this, whatever the distribution."),
    number("grid_error", "A bound on the error that the exact method's grid leaves in the chance."),
    number("lives", "The lives whose death would cost something."),
    number("loading", "The safety loading."),
    money("capital", "The free capital. A line has the same share of it as of the variance."),
    number("retention", "The share kept after reinsurance."),
)
_COLLECTIVE = (
    text("counts", "poisson, binomial or negative-binomial."),
    number("count_mean", "Expected claims a year."),
    number("count_variance", "The variance of that number."),
    text("sizes", "exponential, gamma, lognormal or observed."),
    number("size_mean", "The mean size of a claim."),
    number("size_sd", "Its standard deviation."),
    whole("claims", "How many claims were fitted. NULL for stated parameters.", optional=True),
    date("first_day", "Of the period fitted.", optional=True),
    date("last_day", "Of the period fitted.", optional=True),
    _some_number("size_fit_gap", "The largest gap between the fitted and observed distributions of size."),
    *_MOMENTS,
    money("premium", "A year's premium income."),
    money("capital", "The free capital. A line has the same share of it as of the variance."),
    _TARGET,
    *_TAIL,
    number("ruin_at_year_end", "The chance that one year's claims exceed its premium and the capital."),
    number("horizon", "In years."),
    _some_number("ruin_by_horizon", "The simulated chance of ruin by then. NULL unless counts are Poisson."),
    _some_number("standard_error", "Of ruin_by_horizon."),
    _some_number("ruin_ever", "The chance of ruin at any time. NULL unless counts are Poisson."),
    _some_number(
        "adjustment_coefficient", "0 if ruin is certain. NULL for lognormal sizes, which have none."
    ),
    _some_number("lundberg_bound", "exp(−coefficient × capital), which ruin_ever cannot exceed."),
)
_PROFIT = (
    _some_money("expected_profit", "After reinsurance. NULL if the target cannot be reached."),
    _some_money("profit_given_up", "The reinsurer's loading on the claims ceded."),
)

TABLES: tuple[Table, ...] = (
    Table(
        "ruin_metrics",
        "The chance that the next twelve months' retained death claims exceed capital and loaded premiums.",
        (BOOK, BASIS, *_ONE_YEAR),
    ),
    Table("ruin_by_line", "As ruin_metrics, for each line alone.", (BOOK, BASIS, _LINE, *_ONE_YEAR)),
    Table(
        "run_off_ruin",
        "The chance that a book's annuities cost more, over their whole future, than reserve and capital.",
        (
            BOOK,
            BASIS,
            flag("trend_risk", "Whether the mortality trend is random too."),
            text("trend_table", "The table whose fitted model gives the trend risk.", optional=True),
            number("annuities", "The sum of their counts."),
            whole("simulated_annuities", "How many were simulated one by one, standing for any others."),
            money("reserve", "Their reserve, net of `reinsured`."),
            money("capital", "The capital above it."),
            money("mean_cost", "The simulated mean present value of payments less premiums."),
            money("cost_sd", "Its standard deviation."),
            *_RUIN,
        ),
    ),
    Table("collective_ruin", "Each collective model, for all its claims together.", (_MODEL, *_COLLECTIVE)),
    Table(
        "collective_ruin_by_line", "As collective_ruin, for each line alone.", (_MODEL, _LINE, *_COLLECTIVE)
    ),
    Table(
        "claims_distribution",
        "The exact distribution of a book's death claims over the next twelve months, net of each policy's "
        "`reinsured` share and before `retention`.",
        (
            BOOK,
            BASIS,
            money("claims_from", "The band's lower end. Each tail beyond a chance of 1e-5 is left out."),
            money("claims_to", "Its upper end."),
            number("probability", "The chance of claims within the band."),
            number("probability_beyond", "The chance of claims above it."),
        ),
    ),
    Table(
        "aggregate_claims",
        "The distribution of a year's claims under each collective model.",
        (
            _MODEL,
            number("level", "A probability."),
            money("value_at_risk", "The least amount that claims stay within with that probability."),
            money("tail_value_at_risk", "The mean of the outcomes beyond that level."),
        ),
    ),
    Table(
        "reinsurance_retentions",
        "The quota share of each line that keeps the most profit while reaching the target safety.",
        (
            _PROGRAMME,
            _LINE,
            *_MOMENTS,
            _some_number("retention", "The share kept. NULL if no retentions reach the target."),
            _some_money("reinsurance_premium", "What is paid to the reinsurer."),
            *_PROFIT,
        ),
    ),
    Table(
        "reinsurance_totals",
        "Each programme's lines together, under three arrangements.",
        (
            _PROGRAMME,
            text("arrangement", "none, quota_share (one retention for all lines) or optimal."),
            number(
                "target_safety", "The safety coefficient that is given, or the normal quantile of the target."
            ),
            flag("meets_target", "Whether the arrangement reaches it."),
            _some_number("retention", "The share of expected claims kept."),
            *_PROFIT,
            _SAFETY,
            _some_number("normal_ruin", "The chance of ruin within a year, by the normal rule."),
            _some_number("exact_ruin", "The exact chance. NULL for lines that give only their moments."),
        ),
    ),
    Table(
        "audit_samples",
        "The policies drawn for each sample.",
        (
            _SAMPLE,
            BOOK,
            BASIS,
            POLICY_ID,
            PRODUCT,
            text("part", "Its stratum or cluster, if the design has them.", optional=True),
            money("reserve", "Its reserve."),
            number("weight", "One over its chance of being drawn."),
            text("source_file", "The file that it came from."),
            whole("source_line", "Its line in that file."),
        ),
        bulky=True,
    ),
    Table(
        "sample_estimates",
        "The total reserve that each sample suggests.",
        (
            _SAMPLE,
            BOOK,
            BASIS,
            text("design", "simple, systematic, proportional, stratified, cluster or two-stage."),
            whole("seed", "Of the draw."),
            number("confidence", "Of the interval."),
            number("precision", "The half-width sought, as a fraction of the total."),
            whole("policies", "The rows of the book that are valued."),
            whole("required_size", "The rows that this precision needs, under this design."),
            whole("sample_size", "The rows drawn."),
            money("estimate", "The sum of weight × reserve."),
            money("standard_error", "As judged from the sample."),
            _some_number("multiplier", "Standard errors on each side. NULL if the sample is too small."),
            _some_money("lower", "The interval's lower end."),
            _some_money("upper", "The interval's upper end."),
            money("book_total", "The total of all the reserves."),
        ),
    ),
)
