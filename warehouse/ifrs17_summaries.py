"""The queries behind the report's section on IFRS 17."""

_GROUP = "portfolio, cohort, profitability, currency"
_BALANCES = """sum(pv) AS present_value, sum(risk_adjustment) AS risk_adjustment, sum(csm) AS "CSM",
    sum(liability) AS liability, sum(loss_component) AS of_which_loss_component"""


def _reconciliation(table: str, columns: str) -> str:
    """The company's, whose portfolio is NULL, and then each portfolio's."""
    return f"""
        SELECT portfolio, section, line, {columns}, sum(total) AS total FROM {table}
        GROUP BY GROUPING SETS ((line_order, section, line), (portfolio, line_order, section, line))
        ORDER BY portfolio NULLS FIRST, line_order"""


IFRS17 = {
    "ifrs17_position": "SELECT * FROM ifrs17_position",
    "ifrs17_portfolios": f"SELECT portfolio, {_BALANCES} FROM ifrs17_balances GROUP BY ALL ORDER BY ALL",
    "ifrs17_groups": f"""
        SELECT {_GROUP}, fsum(policies) AS policies, {_BALANCES} FROM ifrs17_balances
        GROUP BY ALL ORDER BY ALL""",
    "ifrs17_income": f"SELECT * FROM ifrs17_income ORDER BY {_GROUP}",
    "ifrs17_paragraph_100": _reconciliation(
        "ifrs17_paragraph_100",
        """sum(remaining_coverage) AS remaining_coverage, sum(loss_component) AS loss_component,
            sum(incurred_claims) AS incurred_claims""",
    ),
    "ifrs17_paragraph_101": _reconciliation(
        "ifrs17_paragraph_101",
        'sum(pv) AS present_value, sum(risk_adjustment) AS risk_adjustment, sum(csm) AS "CSM"',
    ),
    "ifrs17_csm_release": """
        SELECT CASE WHEN year <= 5 THEN year::VARCHAR WHEN year <= 10 THEN '6 to 10'
                WHEN year <= 20 THEN '11 to 20' ELSE 'Over 20' END AS years,
            sum(release) AS released_to_revenue, sum(accretion) AS interest_accreted,
            sum(release - accretion) AS "Fall in the CSM"
        FROM ifrs17_csm_release GROUP BY 1 ORDER BY min(year)""",
}
