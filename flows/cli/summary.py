"""What a run prints when it ends."""

import sys

from dodson.errors import printable
from dodson.report.attention import messages
from flows.cli.output import print_table
from flows.console import warn
from flows.stages import Finished
from tasks.report import REPORT_FILE, fetch
from warehouse.database import column_names, open_warehouse
from warehouse.results import open_results
from warehouse.runs import Run
from warehouse.summaries import EVIDENCE
from warehouse.workspace import Workspace

_SHOWN_WARNINGS = 10

_POLICIES = """
    SELECT $book, sum("rows") + $rejected, sum("rows" * valued::INT), sum("rows" * (NOT valued)::INT),
        $rejected
    FROM policy_totals WHERE book = $book
"""
_TOTALS = {
    "Rows that no source takes": """
        SELECT file, sum("rows") AS "rows" FROM unclaimed_rows GROUP BY ALL ORDER BY ALL""",
    "Extracts of another date": """
        SELECT file, dated FROM input_files, runs WHERE kind = 'policies' AND dated <> as_of ORDER BY ALL""",
    "Policy reconciliation": """
        SELECT book, previous_as_of AS since, replace(step, '_', ' ') AS step, fsum(policies) AS policies,
            sum(sum_assured) AS "sum assured", sum(annuity) AS annuity
        FROM policy_movements GROUP BY book, since, step_order, policy_movements.step
        HAVING fsum(policies_affected) > 0 OR policy_movements.step IN ('opening', 'closing')
        ORDER BY book, step_order""",
    "Tables": """
        SELECT table_name AS "table", min(age) || ' to ' || max(age) AS ages,
            coalesce(min(year) || ' to ' || max(year), 'static') AS years
        FROM mortality_tables GROUP BY ALL ORDER BY ALL""",
    "Years that feed no trend (exclude_years)": """
        SELECT DISTINCT table_name AS "table", excluded_years AS years FROM mortality_projections
        WHERE excluded_years IS NOT NULL ORDER BY ALL""",
    "Reserves": "SELECT book, basis, sum(reserve) AS reserve FROM reserve_totals GROUP BY ALL ORDER BY ALL",
    "Against the signed figures": """
        SELECT book, basis, reserve AS signed, restated_reserve AS "this run", restated_by AS "restated by"
        FROM reporting.liabilities_by_date WHERE restated_run_id IN (SELECT run_id FROM runs) ORDER BY ALL""",
    "Reserves by plan": """
        SELECT book, basis, coalesce(plan, product) AS plan, sum(reserve) AS gross,
            sum(reserve_ceded) AS ceded, sum(reserve_net) AS net
        FROM plan_totals GROUP BY book, basis, coalesce(plan, product)
        QUALIFY bool_or(max(plan_totals.plan) IS NOT NULL OR ceded <> 0) OVER (PARTITION BY book)
        ORDER BY book, basis, plan""",
    "Settlements": """
        SELECT book, policies, owed AS "owed to policyholders", management_earned AS "management earned",
            floor_cost AS "floor cost"
        FROM settlement_totals ORDER BY ALL""",
    "Surplus": """
        SELECT book, scheme, count(*) AS policies, sum(surplus_to_date) AS "allotted to date"
        FROM surplus_allocations GROUP BY ALL ORDER BY ALL""",
    "Built curves": """
        SELECT curve, method, printf('%.6f', alpha) AS alpha FROM curve_fits ORDER BY ALL""",
    "Standard formula": """
        SELECT reinsurance, bel AS "best estimate", risk_margin AS "risk margin", scr AS "SCR", mcr AS "MCR",
            coalesce(format('{:.1f}%', 100 * scr_ratio), 'left out') AS "SCR ratio"
        FROM solvency_position ORDER BY ALL""",
    "Simple margin": """
        SELECT reinsurance, reserves, capital_at_risk AS "capital at risk", margin,
            coalesce(format('{:.1f}%', 100 * ratio), 'left out') AS ratio
        FROM simple_margin ORDER BY ALL""",
    "IFRS 17": """
        SELECT groups, pv AS "present value", risk_adjustment AS "risk adjustment", csm AS "CSM",
            loss_component AS "loss component", liability
        FROM ifrs17_position""",
    "IFRS 17 for the period": """
        SELECT opening_date AS since, revenue, service_expense AS "service expense",
            finance_expense AS "finance expense", profit, premiums_are AS premiums, expenses_are AS expenses
        FROM ifrs17_position WHERE opening_date IS NOT NULL""",
    "Ruin within a year": """
        SELECT book, method, expected_claims AS "expected claims",
            format('{:.4g}%', 100 * ruin_probability) AS probability, required_capital AS "required capital"
        FROM ruin_metrics ORDER BY ALL""",
    "Run-off ruin of annuities": """
        SELECT book, if(trend_risk, 'with', 'without') AS "trend risk", reserve,
            format('{:.4g}%', 100 * ruin_probability) AS probability, required_capital AS "required capital"
        FROM run_off_ruin ORDER BY book, trend_risk""",
    "Collective models": """
        SELECT model, expected_claims AS "expected claims",
            format('{:.4g}%', 100 * ruin_at_year_end) AS "ruin in a year",
            format('{:.4g}%', 100 * ruin_ever) AS "ruin ever"
        FROM collective_ruin ORDER BY ALL""",
    "Optimal retentions": """
        SELECT programme, line, round(retention, 4) AS retention, profit_given_up AS "profit given up"
        FROM reinsurance_retentions ORDER BY ALL""",
    "Group quotes": """
        SELECT source, decision, count(*) AS groups, sum(expected_profit) AS "expected profit"
        FROM group_quotes GROUP BY ALL ORDER BY ALL""",
    "Audit samples": """
        SELECT sample, design, sample_size AS policies, estimate AS "estimated reserve", lower, upper
        FROM sample_estimates ORDER BY ALL""",
}


def print_summary(workspace: Workspace, finished: Finished) -> None:
    run = Run(workspace.runs / finished.run_id)
    config = run.config
    print_warnings(workspace, finished)
    with open_warehouse(workspace) as connection:
        reused = f", {finished.steps_reused} unchanged and reused" if finished.steps_reused else ""
        print(f"\nRun {finished.run_id}, as of {run.as_of}: {finished.steps_done} steps done{reused}.")
        if config.currency:
            print(f"Amounts are in {printable(config.currency.reporting)}.")
        rejected = dict(
            connection.execute("SELECT source, sum(rows_rejected) FROM input_files GROUP BY 1").fetchall()
        )
        counts = [
            connection.execute(_POLICIES, {"book": name, "rejected": rejected[book.source]}).fetchall()[0]
            for name, book in config.books.items()
        ]
        sections = {"Policies": (["book", "in", "valued", "not in force", "rejected"], counts)}
        for title, query in _TOTALS.items():
            rows = connection.execute(query).fetchall()
            sections[title] = column_names(connection), rows
    for title, (names, rows) in sections.items():
        if rows:
            print(f"\n{title}")
            print_table(names, rows)
    print(f"\nWarehouse: {workspace.database}\nRun's files: {run.folder}")
    report = run.folder / REPORT_FILE
    if report.is_file():
        print(f"Report: {report}")


def print_warnings(workspace: Workspace, finished: Finished) -> None:
    """The most serious first."""
    with open_results(Run(workspace.runs / finished.run_id), ["warnings"]) as connection:
        found = messages(fetch(connection, EVIDENCE["concerns"]))
    warnings = finished.warnings + [f"{step}: {text}" for _, step, text in found]
    warn(*warnings[:_SHOWN_WARNINGS])
    if len(warnings) > _SHOWN_WARNINGS:
        print(
            f'... and {len(warnings) - _SHOWN_WARNINGS:,} more: dodson sql "FROM warnings"', file=sys.stderr
        )
