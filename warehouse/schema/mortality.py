"""Mortality tables, and the evidence on how they were built."""

from warehouse.schema.model import BASIS, Table, flag, number, text, whole

_TABLE_NAME = text("table_name", "The mortality table's name in the config.")
_SEX = text("sex", "M or F. A table without sexes is stored under both.")
_YEAR = whole("year", "Calendar year. NULL in a table that does not change by year.", optional=True)
_AGE = whole("age", "Attained age in years.")
_GROUP_AGE = whole("age", "The first age of the group.")
_AGE_WIDTH = whole("age_width", "How many single ages the group spans.")
_QX = number("qx", "The chance of dying within a year.")
_LX = number("lx", "Survivors to this age, of 100,000 at the table's first age.")
_DX = number("dx", "Deaths at this age: lx × qx.")

TABLES: tuple[Table, ...] = (
    Table(
        "mortality_tables",
        "Ultimate rates by table, sex, year and age, with the period life table of each year.",
        (
            _TABLE_NAME,
            _SEX,
            _YEAR,
            _AGE,
            _QX,
            text("origin", "published, interpolated, closed (extrapolated in age) or projected (in time)."),
            _LX,
            _DX,
            number(
                "life_expectancy",
                "Complete expectation of life on this year's rates. NULL if the table is not closed.",
                optional=True,
            ),
            number(
                "cohort_life_expectancy",
                "Complete expectation of life along the cohort. NULL if the cohort outlives the table.",
                optional=True,
            ),
        ),
        bulky=True,
    ),
    Table(
        "select_rates",
        "Death rates in the select period. Where there is no row, the ultimate rate applies.",
        (
            _TABLE_NAME,
            _SEX,
            _YEAR,
            whole("issue_age", "Age at selection."),
            whole("duration", "Completed years since selection, from 0."),
            _AGE,
            _QX,
        ),
        bulky=True,
    ),
    Table(
        "commutation_columns",
        "Commutation columns of each basis that has a flat rate of interest, on ultimate rates.",
        (
            BASIS,
            _TABLE_NAME,
            _SEX,
            whole("year", "The calendar year of a period table, otherwise NULL.", optional=True),
            whole("birth_year", "The year of birth of a cohort, otherwise NULL.", optional=True),
            _AGE,
            number("interest", "The yearly rate of interest; v = 1 / (1 + interest)."),
            _QX,
            _LX,
            _DX,
            number("commutation_d", "D(x) = v^x × lx."),
            number("commutation_n", "N(x): the sum of D from this age on."),
            number("commutation_s", "S(x): the sum of N from this age on."),
            number("commutation_c", "C(x) = v^(x+1) × dx."),
            number("commutation_m", "M(x): the sum of C from this age on."),
            number("commutation_r", "R(x): the sum of M from this age on."),
        ),
        bulky=True,
    ),
    Table(
        "improvement_rates",
        "How survival grew from each published year to the next, at the ages that both cover.",
        (
            _TABLE_NAME,
            _SEX,
            _AGE,
            whole("from_year", "The earlier published year."),
            whole("to_year", "The later published year."),
            number("growth", "b: the yearly growth of p = 1 − q between the two years."),
            number(
                "acceleration",
                "λ: this growth over the previous gap's, less 1. NULL if that is absent or zero.",
                optional=True,
            ),
        ),
        bulky=True,
    ),
    Table(
        "table_fit",
        "Each published age group of an interpolated table, beside what the built table gives for it.",
        (
            _TABLE_NAME,
            _SEX,
            _YEAR,
            _GROUP_AGE,
            _AGE_WIDTH,
            number("published_qx", "The published chance of dying within the group."),
            number("built_qx", "The same chance from the built single ages."),
            number("relative_error", "built_qx / published_qx − 1. NULL where no one died.", optional=True),
            number(
                "leave_one_out_qx",
                "The same chance from a table built without this year. NULL in the first and last year.",
                optional=True,
            ),
            number("leave_one_out_error", "leave_one_out_qx / published_qx − 1.", optional=True),
            flag("merged", "Whether the group had no deaths, or shares its deaths with one that had none."),
        ),
    ),
    Table(
        "lee_carter_parameters",
        "The age terms of each Lee-Carter fit, ln m(x,t) = a(x) + b(x) k(t).",
        (
            _TABLE_NAME,
            _SEX,
            _GROUP_AGE,
            _AGE_WIDTH,
            number("a", "The mean log central death rate."),
            number("b", "Sensitivity to k. It sums to 1."),
            text("fit", "poisson (from counts) or svd (from rates)."),
            number("drift", "The mean yearly change in k."),
            number("volatility", "The standard deviation of the yearly change in k."),
            number("deviance", "The Poisson deviance of the whole fit. NULL for svd.", optional=True),
        ),
    ),
    Table(
        "lee_carter_index",
        "The Lee-Carter time index k: fitted, then forecast with a simulated interval.",
        (
            _TABLE_NAME,
            _SEX,
            whole("year", "Calendar year."),
            text("origin", "fitted or projected."),
            number("k", "The index. It sums to 0 over the fitted years."),
            number("k_lower", "The interval's lower end. NULL in a fitted year.", optional=True),
            number("k_upper", "The interval's upper end. NULL in a fitted year.", optional=True),
        ),
    ),
    Table(
        "lee_carter_forecasts",
        "Projected death rates, with intervals for the randomness of k at the config's confidence.",
        (
            _TABLE_NAME,
            _SEX,
            whole("year", "Calendar year."),
            _AGE,
            _QX,
            number("qx_lower", "The interval's lower end."),
            number("qx_upper", "The interval's upper end."),
        ),
        bulky=True,
    ),
)
