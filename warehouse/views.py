"""The built-in reporting views. They read only real tables, so a copy of the warehouse file serves them."""

from dataclasses import dataclass

from warehouse.database import literal
from warehouse.schema import TABLES
from warehouse.schema.model import BASIS, BOOK, PRODUCT, Column, date, flag, instant, money, number, text

SCHEMA = "reporting"

_WHEN = (
    date("as_of", "The valuation date."),
    text("run_id", "Its closed run, or else its last successful one."),
)
_RESTATED = text("restated_run_id", "The last later run for a closed date.", optional=True)
_OUT_OF_DATE = flag("out_of_date", "Whether its IFRS 17 figures are. `outdated_runs` says why.")


@dataclass(frozen=True)
class View:
    """`query` has a column for each of `columns`, by the same name."""

    name: str
    comment: str
    columns: tuple[Column, ...]
    query: str


def _as_in(table: str, *names: str) -> tuple[Column, ...]:
    columns = {column.name: column for column in TABLES[table].columns}
    return tuple(columns[name] for name in names)


VIEWS: tuple[View, ...] = (
    View(
        "valuation_dates",
        "The run that counts for each valuation date. Join history to it, or a rerun is counted twice.",
        (
            *_WHEN,
            text("closed_by", "Who closed the date. NULL while it is open.", optional=True),
            instant("closed_at", "When, in UTC.", optional=True),
            _RESTATED,
            _OUT_OF_DATE,
        ),
        """SELECT as_of, coalesce(c.run_id, r.last) AS run_id, person AS closed_by, logged_at AS closed_at,
            CASE WHEN r.last <> c.run_id THEN r.last END AS restated_run_id,
            coalesce(c.run_id, r.last) IN (SELECT run_id FROM history.outdated_runs) AS out_of_date
        FROM (
            SELECT as_of, max(run_id) AS last FROM history.runs WHERE status = 'succeeded' GROUP BY as_of
        ) AS r
        LEFT JOIN (
            SELECT * FROM history.closes
            WHERE action = 'close' AND entry IN (SELECT max(entry) FROM history.closes GROUP BY as_of)
        ) AS c USING (as_of)""",
    ),
    View(
        "liabilities_by_product",
        "Reserves by valuation date, book, basis and product. Never add one basis to another.",
        (*_WHEN, BOOK, BASIS, PRODUCT, number("policies", "In force."), money("reserve", "Their reserve.")),
        """SELECT as_of, run_id, book, basis, product, sum(policies) AS policies, sum(reserve) AS reserve
        FROM reporting.valuation_dates JOIN history.reserve_totals USING (run_id) GROUP BY ALL""",
    ),
    View(
        "liabilities_by_plan",
        "Reserves by valuation date, book, basis, plan and currency, gross and net of reinsurance.",
        (*_WHEN, *TABLES["plan_totals"].columns),
        "SELECT * FROM reporting.valuation_dates JOIN history.plan_totals USING (run_id)",
    ),
    View(
        "owed_to_policyholders",
        "Accrued adjusted-rate settlements by valuation date and book. They are not part of the reserves.",
        (
            *_WHEN,
            BOOK,
            money("owed", "The balances of the policies in force."),
            *_as_in("settlement_totals", "management_earned", "floor_cost", "provisional"),
        ),
        """SELECT as_of, run_id, book, sum(owed) AS owed, sum(management_earned) AS management_earned,
            sum(floor_cost) AS floor_cost, bool_or(provisional) AS provisional
        FROM reporting.valuation_dates JOIN history.settlement_totals USING (run_id) GROUP BY ALL""",
    ),
    View(
        "liabilities_by_date",
        "Each book's liabilities on each basis at each valuation date on which it had policies in force.",
        (
            *_WHEN,
            BOOK,
            BASIS,
            number("policies", "In force."),
            money("reserve", "Their reserve."),
            money("owed", "Accrued settlements, which are the same on every basis."),
            money("total", "reserve + owed."),
            date("previous_as_of", "The date of this book's and basis's previous row.", optional=True),
            money("reserve_change", "The change in reserve since that date.", optional=True),
            flag("closed", "Whether the date is closed, so that these are its signed figures."),
            _RESTATED,
            money("restated_reserve", "The reserve in that run.", optional=True),
            money("restated_by", "restated_reserve − reserve.", optional=True),
        ),
        """SELECT as_of, run_id, book, basis, policies, reserve, coalesce(o.owed, 0) AS owed,
            reserve + coalesce(o.owed, 0) AS total, lag(as_of) OVER dates AS previous_as_of,
            reserve - lag(reserve) OVER dates AS reserve_change, closed_by IS NOT NULL AS closed,
            restated_run_id, restated_reserve, restated_reserve - reserve AS restated_by
        FROM (
            SELECT as_of, run_id, book, basis, sum(policies) AS policies, sum(reserve) AS reserve
            FROM reporting.liabilities_by_product GROUP BY ALL
        ) AS r LEFT JOIN reporting.owed_to_policyholders AS o USING (as_of, run_id, book)
        JOIN reporting.valuation_dates USING (as_of, run_id)
        LEFT JOIN (
            SELECT run_id AS restated_run_id, book, basis, sum(reserve) AS restated_reserve
            FROM history.reserve_totals GROUP BY ALL
        ) AS later USING (restated_run_id, book, basis)
        WINDOW dates AS (PARTITION BY book, basis ORDER BY as_of)""",
    ),
    View(
        "solvency_over_time",
        "Each book's chance of ruin within a year, by the exact method, at each valuation date.",
        (
            *_WHEN,
            BOOK,
            BASIS,
            *_as_in("ruin_metrics", "expected_claims", "ruin_probability", "target", "required_capital"),
            number("normal_ruin_probability", "The same chance by the normal rule."),
            money("capital", "The free capital."),
            number("solvency_ratio", "capital / required_capital. NULL if none is required.", optional=True),
            flag("meets_target", "Whether ruin_probability is at most the target."),
        ),
        """SELECT as_of, run_id, book, basis, e.expected_claims, e.ruin_probability, e.target,
            e.required_capital, n.ruin_probability AS normal_ruin_probability, e.capital,
            e.capital / nullif(e.required_capital, 0) AS solvency_ratio,
            e.ruin_probability <= e.target AS meets_target
        FROM reporting.valuation_dates JOIN history.ruin_metrics AS e USING (run_id)
            JOIN history.ruin_metrics AS n USING (run_id, book, basis)
        WHERE e.method = 'exact' AND n.method = 'normal'""",
    ),
    View(
        "capital_over_time",
        "The standard formula's capital and its cover at each valuation date, gross and net.",
        (
            *_WHEN,
            *TABLES["solvency_position"].columns,
            money("scr_change", "The change in scr since the date before.", optional=True),
        ),
        """SELECT *, scr - lag(scr) OVER (PARTITION BY reinsurance ORDER BY as_of) AS scr_change
        FROM reporting.valuation_dates JOIN history.solvency_position USING (run_id)""",
    ),
    View(
        "simple_margin_over_time",
        "The simple margin and its cover at each valuation date, gross and net.",
        (*_WHEN, *TABLES["simple_margin"].columns),
        "SELECT * FROM reporting.valuation_dates JOIN history.simple_margin USING (run_id)",
    ),
    View(
        "ifrs17_over_time",
        "The company's IFRS 17 totals at each valuation date. Periods overlap, except from close to close.",
        (*_WHEN, flag("closed", "Whether the date is."), _OUT_OF_DATE, *TABLES["ifrs17_position"].columns),
        """SELECT *, closed_by IS NOT NULL AS closed
        FROM reporting.valuation_dates JOIN history.ifrs17_position USING (run_id)""",
    ),
)


def view_statements() -> list[str]:
    statements = [f"CREATE SCHEMA {SCHEMA}"]
    for view in VIEWS:
        name = f"{SCHEMA}.{view.name}"
        columns = ", ".join(f"CAST({each.name} AS {each.type}) AS {each.name}" for each in view.columns)
        statements += [
            f"CREATE VIEW {name} AS SELECT {columns} FROM ({view.query}) AS rows_found",
            f"COMMENT ON VIEW {name} IS {literal(view.comment)}",
            *(f"COMMENT ON COLUMN {name}.{each.name} IS {literal(each.comment)}" for each in view.columns),
        ]
    return statements
