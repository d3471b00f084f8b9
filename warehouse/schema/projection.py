"""How mortality tables were projected, and fitted to an insurer's own experience."""

from warehouse.schema.model import Table, number, text, whole
from warehouse.schema.mortality import AGE, AGE_WIDTH, GROUP_AGE, QX, SEX, TABLE_NAME

_FORECAST = (
    TABLE_NAME,
    SEX,
    whole("year", "Calendar year."),
    AGE,
    QX,
    number("qx_lower", "The interval's lower end."),
    number("qx_upper", "The interval's upper end."),
)
_EXPERIENCE = (
    number("exposure", "Years lived. Those of a policy with extra mortality are multiplied up by it."),
    number("deaths", "Actual deaths."),
    number("expected_deaths", "Exposure times the reference's hazard, −ln(1 − q)."),
    number("fitted_deaths", "Exposure times the own table's hazard."),
)

TABLES: tuple[Table, ...] = (
    Table(
        "mortality_projections",
        "How each dated table is carried beyond its published years. A period is shown by its middle year.",
        (
            TABLE_NAME,
            SEX,
            text("projection", "The rule or the model, as in the config."),
            whole("trend_from", "The first published year that feeds the projection."),
            whole("start_year", "The last published year that is not excluded. Its rates are carried on."),
            text("excluded_years", "The published years that exclude_years left out.", optional=True),
            number(
                "long_term_rate", "For converging: the yearly improvement that it fades to.", optional=True
            ),
            whole("convergence_years", "For converging: how long that takes.", optional=True),
            number("trend_weight", "For converging: the first weight of recent improvement.", optional=True),
            number("confidence", "Of its intervals in mortality_forecasts, if it has any.", optional=True),
        ),
        added=True,
    ),
    Table(
        "mortality_forecasts",
        "Projected death rates with their intervals, under the converging rule or a fitted model.",
        _FORECAST,
        bulky=True,
        added=True,
    ),
    Table(
        "mortality_model_fits",
        "Each fit of an age-period-cohort model. The last four columns are NULL for a fit to rates alone.",
        (
            TABLE_NAME,
            SEX,
            text("model", "As in the config's projection."),
            text("link", "log or logit."),
            text("fit", "poisson or binomial (from counts); svd or life-table (from rates)."),
            whole("first_age", "The youngest age fitted."),
            whole("last_age", "The oldest age fitted."),
            whole("first_year", "The first year fitted."),
            whole("last_year", "The last year fitted."),
            whole("cells", "n: the cells that have weight."),
            whole("parameters", "p: the parameters, less the constraints on them."),
            number("log_likelihood", "ℓ, with its constant.", optional=True),
            number("deviance", "Twice the gap in ℓ from a perfect fit.", optional=True),
            number("aic", "2p − 2ℓ. Lower is better, among fits to the same cells.", optional=True),
            number("bic", "p × ln n − 2ℓ.", optional=True),
        ),
        added=True,
    ),
    Table(
        "mortality_model_parameters",
        "The terms of each model, η = a(x) + b1(x) k1(t) + … + gamma(t − x), and their forecasts.",
        (
            TABLE_NAME,
            SEX,
            text(
                "term",
                "a, b1, k1, gamma and so on; or a figure of their time series, such as k1_drift, "
                "k1_volatility, k1_k2_covariance, gamma_constant, gamma_phi1 or gamma_volatility.",
            ),
            whole("age", "For a and b: the first age of the group.", optional=True),
            whole("age_width", "How many single ages the group spans.", optional=True),
            whole("year", "For k: the calendar year.", optional=True),
            whole("birth_year", "For gamma: the calendar year less the age.", optional=True),
            text("origin", "fitted or projected."),
            number("value", "The parameter, or its central forecast."),
            number("lower", "The lower end of a forecast's interval.", optional=True),
            number("upper", "Its upper end.", optional=True),
        ),
        bulky=True,
        added=True,
    ),
    Table(
        "own_table_fits",
        "How each own table stands to its reference: logit q = z + alpha + delta × (z − mean_logit), "
        "where z is the reference's logit q.",
        (
            TABLE_NAME,
            SEX,
            text("reference", "The table that the experience is fitted to."),
            whole("first_year", "The first calendar year of the experience.", optional=True),
            whole("last_year", "The last.", optional=True),
            *_EXPERIENCE,
            number("alpha", "The level. Below 0, the insurer's mortality is the lighter."),
            number("delta", "The slope. Above 0, it rises faster with age than the reference's."),
            number("alpha_standard_error", "After the experience is seen."),
            number("delta_standard_error", "The same for delta."),
            number("alpha_credibility", "From 0, for the reference alone, to 1, for the experience alone."),
            number("delta_credibility", "The same for delta."),
            number("mean_logit", "The mean of z, weighted by expected deaths."),
            number("lowest_logit", "The least z observed. The slope's term takes any lower z as this."),
            number("highest_logit", "The greatest z observed, which stands for any higher."),
        ),
        added=True,
    ),
    Table(
        "own_table_cells",
        "The experience that each own table is fitted to.",
        (
            TABLE_NAME,
            SEX,
            whole("experience_year", "The calendar year of the deaths and the exposure.", optional=True),
            whole(
                "year", "That of the reference's rate: for a book, the policy year's start.", optional=True
            ),
            GROUP_AGE,
            AGE_WIDTH,
            *_EXPERIENCE,
            number("reference_qx", "The reference's yearly death rate."),
            number("qx", "The own table's."),
        ),
        bulky=True,
        added=True,
    ),
)


# Only runs of version 0.1.0 have these.
RETIRED = (
    Table(
        "lee_carter_parameters",
        "The age terms of each Lee-Carter fit, ln m(x,t) = a(x) + b(x) k(t).",
        (
            TABLE_NAME,
            SEX,
            GROUP_AGE,
            AGE_WIDTH,
            number("a", "The mean log central death rate."),
            number("b", "Sensitivity to k. It sums to 1."),
            text("fit", "poisson or binomial (from counts), or svd (from rates)."),
            number("drift", "The mean yearly change in k."),
            number("volatility", "The standard deviation of the yearly change in k."),
            number("deviance", "The deviance of the whole fit. NULL for svd.", optional=True),
        ),
        retired=True,
    ),
    Table(
        "lee_carter_index",
        "The Lee-Carter time index k: fitted, then forecast with a simulated interval.",
        (
            TABLE_NAME,
            SEX,
            whole("year", "Calendar year."),
            text("origin", "fitted or projected."),
            number("k", "The index. It sums to 0 over the fitted years."),
            number("k_lower", "The interval's lower end. NULL in a fitted year.", optional=True),
            number("k_upper", "The interval's upper end. NULL in a fitted year.", optional=True),
        ),
        retired=True,
    ),
    Table(
        "lee_carter_forecasts",
        "The rows of mortality_forecasts for the tables that are projected by Lee-Carter.",
        _FORECAST,
        bulky=True,
        retired=True,
    ),
)
