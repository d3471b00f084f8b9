"""The queries behind the report and the workbook. None returns a row for each policy.

A column's name is its heading. Counts are DOUBLE, so that they are shown with separators.
"""

from dodson.vocabulary import PRODUCTS
from warehouse.schema.model import MONEY

_PRODUCT_ORDER = f"list_position({list(PRODUCTS)}, product)"

EVIDENCE = {
    "warnings": """
        SELECT step, file, line, "column", left(value, 200) AS value, reason FROM warnings
        ORDER BY file IS NOT NULL, NOT starts_with(step, 'source '), step, file, line, reason""",
    "rejected_rows": """
        SELECT file, line, "column", left(value, 200) AS value, reason FROM rejected_rows
        ORDER BY file, line NULLS FIRST, "column", reason""",
    "checks": """
        SELECT if(file IS NULL, 'results', 'input ' || file) AS subject, count(*)::DOUBLE AS checks,
            count(*) FILTER (success)::DOUBLE AS met,
            count(*) FILTER (NOT success AND severity = 'warning')::DOUBLE AS warnings,
            count(*) FILTER (NOT success AND severity = 'error')::DOUBLE AS errors
        FROM validations GROUP BY 1 ORDER BY 1""",
    "failed_checks": """
        SELECT step, file, expectation, "column", severity, rows_checked::DOUBLE AS rows_checked,
            rows_failed::DOUBLE AS rows_failed
        FROM validations WHERE NOT success ORDER BY severity, step, file, expectation, "column" """,
    "samples": """
        SELECT sample, book, basis, design, sample_size::DOUBLE AS drawn, estimate AS estimated_reserve,
            lower, upper, book_total
        FROM sample_estimates ORDER BY ALL""",
    "input_files": """
        SELECT source, file, rows_read::DOUBLE AS rows_read, rows_rejected::DOUBLE AS set_aside,
            hash AS "SHA-256"
        FROM input_files ORDER BY source, file""",
    "readings": "SELECT source, file, reading FROM input_files ORDER BY ALL",
}
UNBOUNDED = ("warnings", "rejected_rows")
"""These may have a row for each row of the inputs."""

EARLIER = f"""
    CREATE TABLE earlier (
        book VARCHAR, basis VARCHAR, previous_date DATE, previous_reserve {MONEY}, last_reserve {MONEY}
    )"""
"""For the caller to fill: each reserve at its previous valuation date, and in the last run for this date."""

_RESERVES = {
    "liabilities": """
        SELECT book, basis, policies, reserve, owed AS settlements_owed,
            if(count(owed) OVER () > 0, reserve + coalesce(owed, 0), NULL) AS total_liabilities,
            previous_date, previous_reserve, reserve - previous_reserve AS change_in_reserve,
            reserve - last_reserve AS restated_by
        FROM (
            SELECT book, basis, coalesce(fsum(policies), 0) AS policies, coalesce(sum(reserve), 0) AS reserve
            FROM earlier LEFT JOIN reserve_totals USING (book, basis) GROUP BY ALL
        ) JOIN earlier USING (book, basis)
        LEFT JOIN (SELECT book, sum(owed) AS owed FROM settlement_totals GROUP BY book) USING (book)
        ORDER BY book, basis""",
    "reserves": f"""
        SELECT book, basis, product, fsum(policies) AS policies, sum(reserve) AS reserve FROM reserve_totals
        GROUP BY book, basis, product ORDER BY book, basis, {_PRODUCT_ORDER}""",
    "plans": """
        SELECT book, basis, coalesce(plan, product) AS plan, currency, fsum(policies) AS policies,
            sum(reserve) AS gross, sum(reserve_ceded) AS ceded, sum(reserve_net) AS net, sum(loan) AS loans
        FROM plan_totals GROUP BY book, basis, coalesce(plan, product), currency
        QUALIFY bool_or(max(plan_totals.plan) IS NOT NULL OR currency IS NOT NULL OR ceded <> 0 OR loans <> 0)
            OVER (PARTITION BY book)
        ORDER BY book, basis, plan, currency""",
    "lapses": """
        SELECT book, basis, policy_year, round(fsum(exposure)) AS exposure, fsum(lapses) AS lapses,
            fsum(surrenders) AS surrenders, fsum(lapses + surrenders) / nullif(fsum(exposure), 0) AS rate,
            fsum(expected) / nullif(fsum(exposure), 0) AS expected_rate
        FROM lapse_experience GROUP BY book, basis, policy_year
        QUALIFY sum(fsum(lapses + surrenders)) OVER (PARTITION BY book) > 0
        ORDER BY book, basis, policy_year""",
    "policies": """
        SELECT book, status, valued, "rows"::DOUBLE AS "rows", policies, sum_assured,
            annuity AS annuities_a_year
        FROM policy_totals ORDER BY book, valued DESC, status""",
    "movements": """
        SELECT book, basis, previous_as_of AS previous_date, step, sum(amount) AS amount FROM movements
        GROUP BY book, basis, previous_as_of, step_order, step
        HAVING sum(amount) <> 0 OR step IN ('opening', 'closing') ORDER BY book, basis, step_order""",
    "run_off": """
        SELECT book, basis, (period - 1) * period_months // 12 + 1 AS year, sum(premiums) AS premiums,
            sum(death_benefits + annuities + maturities + surrenders + surplus_accounts) AS benefits,
            sum(expenses + commission) AS expenses, sum(net_outgo) AS net_outgo,
            sum(pv_net_outgo) AS present_value
        FROM cash_flows GROUP BY ALL ORDER BY ALL""",
    "sensitivities": """
        SELECT book, basis, sensitivity, sum(reserve) AS reserve, sum(change) AS change,
            sum(change) / nullif(abs(sum(base_reserve)), 0) AS relative_change
        FROM sensitivities GROUP BY ALL ORDER BY book, basis, abs(sum(change)) DESC, sensitivity""",
    "longevity": """
        SELECT *, generational_table - static_table AS cost,
            generational_table / nullif(static_table, 0) - 1 AS relative_cost
        FROM (
            SELECT book, basis, unnest(['held level', 'indexed']) AS annuities,
                unnest([sum(static_value), sum(static_indexed_value)]) AS static_table,
                unnest([sum(generational_value), sum(generational_indexed_value)]) AS generational_table
            FROM longevity_costs GROUP BY book, basis
        ) WHERE static_table IS NOT NULL ORDER BY book, basis, annuities""",
}
_PARTICIPATION = {
    "settlements": """
        SELECT book, sum(policies)::DOUBLE AS "rows", sum(owed) AS owed,
            sum(management_earned) AS management_earned, sum(floor_cost) AS floor_cost,
            sum(management_balance) AS management_balance, bool_or(provisional) AS provisional
        FROM settlement_totals GROUP BY ALL ORDER BY ALL""",
    "adjusted_rates": "SELECT DISTINCT * FROM adjusted_rates ORDER BY ALL",
    "surplus": """
        SELECT book, scheme, count(*)::DOUBLE AS "rows", sum(surplus_to_date) AS allotted_to_date,
            sum(cash_paid) AS paid_in_cash, sum(liability) AS pricing_reserve
        FROM surplus_allocations GROUP BY ALL ORDER BY ALL""",
    "surplus_sources": """
        SELECT book, year, credited_rate, sum(interest) AS interest, sum(mortality) AS mortality,
            sum(surrender) AS surrender, sum(surplus) AS surplus, sum(allotted) AS allotted,
            sum(retained) AS retained
        FROM surplus_sources GROUP BY ALL ORDER BY ALL""",
    "studies": """
        SELECT study, guaranteed_rate, volatility, participation, scheme,
            benefit_ratio AS benefits_over_premiums, net_present_value, net_present_value_se AS value_error,
            shortfall_probability, shortfall_probability_se AS shortfall_error
        FROM surplus_studies ORDER BY ALL""",
}
_RISK = {
    "ruin": """
        SELECT book, basis, method, expected_claims, claims_sd AS standard_deviation, ruin_probability,
            target, capital, required_capital
        FROM ruin_metrics ORDER BY ALL""",
    "claims": """
        SELECT book, expected_claims, claims_sd, ruin_probability, target,
            expected_claims + safety_coefficient * claims_sd AS ruin_point,
            value_at_risk / retention AS gross_value_at_risk
        FROM ruin_metrics WHERE method = 'exact' AND claims_sd > 0 AND retention > 0 ORDER BY ALL""",
    "claim_bands": """
        SELECT book, claims_from::DOUBLE AS low, claims_to::DOUBLE AS high, probability, probability_beyond
        FROM claims_distribution ORDER BY ALL""",
    "ruin_by_line": """
        SELECT book, line, expected_claims, claims_sd AS standard_deviation, ruin_probability, capital,
            required_capital
        FROM ruin_by_line WHERE method = 'exact' ORDER BY ALL""",
    "run_off_ruin": """
        SELECT book, basis, trend_risk, reserve, ruin_probability, standard_error, target, capital,
            required_capital
        FROM run_off_ruin ORDER BY ALL""",
    "collective": """
        SELECT model, counts, sizes, expected_claims, premium, capital, ruin_at_year_end AS ruin_in_a_year,
            ruin_ever, required_capital
        FROM collective_ruin ORDER BY ALL""",
    "retentions": """
        SELECT programme, line, expected_claims, retention, reinsurance_premium, expected_profit,
            profit_given_up
        FROM reinsurance_retentions ORDER BY ALL""",
    "arrangements": """
        SELECT programme, arrangement, meets_target, retention, expected_profit, safety_coefficient,
            normal_ruin, exact_ruin
        FROM reinsurance_totals ORDER BY ALL""",
    "group_quotes": """
        SELECT source, decision, count(*)::DOUBLE AS groups, fsum(lives) AS lives,
            sum(expected_profit) AS expected_profit
        FROM group_quotes GROUP BY ALL ORDER BY ALL""",
}
_MORTALITY = {
    "tables": """
        SELECT table_name AS "table", sex, min(age) || ' to ' || max(age) AS ages,
            coalesce(min(year) || ' to ' || max(year), 'static') AS years,
            max(life_expectancy) FILTER (now AND age = 0)::DECIMAL(5, 2) AS life_expectancy_at_birth,
            max(life_expectancy) FILTER (now AND age = 65)::DECIMAL(5, 2) AS at_65,
            max(cohort_life_expectancy) FILTER (now AND age = 65)::DECIMAL(5, 2) AS at_65_along_the_cohort
        FROM (SELECT *, coalesce(year = getvariable('year'), true) AS now FROM mortality_tables)
        GROUP BY ALL ORDER BY ALL""",
    "surfaces": """
        SELECT table_name, sex, year, list(age ORDER BY age) AS ages, list(qx ORDER BY age) AS rates,
            bool_and(origin IN ('projected', 'closed')) AS projected
        FROM mortality_tables WHERE coalesce(year <= getvariable('year') + 40, true)
        GROUP BY ALL ORDER BY table_name, sex, year""",
    "censuses": """
        SELECT table_name, sex, year, age + (age_width - 1) / 2 AS middle_age,
            1 - (1 - published_qx) ** (1 / age_width) AS yearly_rate
        FROM table_fit WHERE published_qx > 0 AND published_qx < 1
        WINDOW life AS (PARTITION BY table_name, sex)
        QUALIFY year IN (min(year) OVER life, max(year) OVER life) ORDER BY ALL""",
    "fit": """
        SELECT table_name AS "table", sex, count(DISTINCT year) AS published_years,
            count(*)::DOUBLE AS age_groups, max(abs(relative_error)) AS largest_error,
            sqrt(favg(leave_one_out_error ** 2)) AS error_when_left_out
        FROM table_fit GROUP BY ALL ORDER BY ALL""",
    "experience": """
        SELECT book, basis, business, round(exposure) AS policy_years, actual_deaths, expected_deaths,
            ratio AS actual_over_expected, ratio_low AS lower, ratio_high AS upper, amount_ratio AS by_amounts
        FROM experience_totals ORDER BY ALL""",
}
RESULTS = _RESERVES | _PARTICIPATION | _RISK | _MORTALITY
