"""Mortality tables, and the evidence on how they were built."""

from warehouse.schema.model import BASIS, Table, flag, number, text, whole

TABLE_NAME = text("table_name", "The mortality table's name in the config.")
SEX = text("sex", "M or F. A table without sexes is stored under both.")
YEAR = whole("year", "Calendar year. NULL in a table that does not change by year.", optional=True)
AGE = whole("age", "Attained age in years.")
GROUP_AGE = whole("age", "The first age of the group.")
AGE_WIDTH = whole("age_width", "How many single ages the group spans.")
QX = number("qx", "The chance of dying within a year.")
_LX = number("lx", "Survivors to this age, of 100,000 at the table's first age.")
_DX = number("dx", "Deaths at this age: lx × qx.")

TABLES: tuple[Table, ...] = (
    Table(
        "mortality_tables",
        "Ultimate rates by table, sex, year and age, with the period life table of each year.",
        (
            TABLE_NAME,
            SEX,
            YEAR,
            AGE,
            QX,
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
            TABLE_NAME,
            SEX,
            YEAR,
            whole("issue_age", "Age at selection."),
            whole("duration", "Completed years since selection, from 0."),
            AGE,
            QX,
        ),
        bulky=True,
    ),
    Table(
        "commutation_columns",
        "Commutation columns of each basis that has a flat rate of interest, on ultimate rates.",
        (
            BASIS,
            TABLE_NAME,
            SEX,
            whole("year", "The calendar year of a period table, otherwise NULL.", optional=True),
            whole("birth_year", "The year of birth of a cohort, otherwise NULL.", optional=True),
            AGE,
            number("interest", "The yearly rate of interest; v = 1 / (1 + interest)."),
            QX,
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
            TABLE_NAME,
            SEX,
            AGE,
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
            TABLE_NAME,
            SEX,
            YEAR,
            GROUP_AGE,
            AGE_WIDTH,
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
)
