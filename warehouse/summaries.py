"""The queries behind the report and the workbook. None returns a row for each policy.

A column's name is its heading. Counts are DOUBLE, so that they are shown with separators.
"""

from dodson.errors import PRIORITIES
from dodson.report.figures import own_name
from dodson.vocabulary import CAPITAL_ITEMS, PRODUCTS
from warehouse.database import literal
from warehouse.ifrs17_summaries import IFRS17
from warehouse.schema.model import MONEY

_PRODUCT_ORDER = f"list_position({list(PRODUCTS)}, product)"
_BY_PRIORITY = (
    f"list_position({list(PRIORITIES)}, priority), file IS NOT NULL, NOT starts_with(step, 'source ')"
)
# A plan's code is the user's own name, and is marked so. A product stands in where there is no plan.
_PLAN = f"coalesce({literal(own_name(''))} || plan, product)"
_RESERVE_TOTALS = (
    "fsum(policies) AS policies, sum(reserve) AS gross, sum(reserve_ceded) AS ceded, sum(reserve_net) AS net"
)

EVIDENCE = {
    "warnings": f"""
        SELECT priority, step, file, line, "column", left(value, 200) AS value, reason FROM warnings
        ORDER BY {_BY_PRIORITY}, step, file, line, reason""",
    "notes": """
        SELECT step, file, line, "column", left(value, 200) AS value, reason FROM notes ORDER BY ALL""",
    "concerns": f"""
        SELECT priority, step, file, line, "column", left(value, 200) AS value, reason FROM warnings
        QUALIFY row_number() OVER (PARTITION BY step, file, "column" ORDER BY line, reason) <= 10000
        ORDER BY {_BY_PRIORITY}, step, file, line, reason""",
    "unclaimed_rows": """
        SELECT file, part, "rows"::DOUBLE AS "rows", line AS first_line, holding FROM unclaimed_rows
        ORDER BY file, part""",
    "own_checks": """
        SELECT description AS "check", severity, success AS met,
            nullif(rows_failed, 0)::DOUBLE AS rows_failed, observed AS found
        FROM validations WHERE description IS NOT NULL ORDER BY success, severity, step, description""",
    "rejected_rows": """
        SELECT file, line, "column", left(value, 200) AS value, reason FROM rejected_rows
        ORDER BY file, line NULLS FIRST, "column", reason""",
    "checks": """
        SELECT CASE WHEN description IS NOT NULL THEN 'Your own' WHEN file IS NULL THEN 'Results'
            ELSE 'Input ' || file END AS subject, count(*)::DOUBLE AS checks,
            count(*) FILTER (success)::DOUBLE AS met,
            count(*) FILTER (NOT success AND severity = 'warning')::DOUBLE AS warnings,
            count(*) FILTER (NOT success AND severity = 'error')::DOUBLE AS errors
        FROM validations GROUP BY 1 ORDER BY 1""",
    "failed_checks": """
        SELECT step, file, expectation AS "check", severity, rows_checked::DOUBLE AS rows_checked,
            rows_failed::DOUBLE AS rows_failed
        FROM validations WHERE NOT success AND description IS NULL
        ORDER BY severity, step, file, expectation, "column" """,
    "samples": """
        SELECT sample, book, basis, design, sample_size::DOUBLE AS drawn, estimate AS estimated_reserve,
            lower, upper, book_total
        FROM sample_estimates ORDER BY ALL""",
    "input_files": """
        SELECT source, file, dated, rows_read::DOUBLE AS rows_read, rows_rejected::DOUBLE AS set_aside,
            hash AS "SHA-256"
        FROM input_files ORDER BY source, file""",
    "extracts": """
        SELECT file, dated FROM input_files WHERE kind = 'policies' AND dated IS NOT NULL ORDER BY ALL""",
    "readings": "SELECT source, file, reading FROM input_files ORDER BY ALL",
}
UNBOUNDED = ("warnings", "notes", "rejected_rows")
"""These may have a row for each row of the inputs."""

EARLIER = f"""
    CREATE TABLE earlier (
        book VARCHAR, basis VARCHAR, is_first BOOLEAN, previous_date DATE,
        previous_reserve {MONEY}, last_reserve {MONEY}
    )"""
"""For the caller to fill: each reserve at its previous date, and in this date's closed or last run."""

_RESERVES = {
    "liabilities": """
        SELECT book, basis, policies, reserve, owed AS settlements_owed,
            if(count(owed) OVER () > 0, reserve + coalesce(owed, 0), NULL) AS total_liabilities,
            previous_date, previous_reserve, reserve - previous_reserve AS change_in_reserve,
            last_reserve AS signed_reserve, reserve - last_reserve AS restated_by, ceded, is_first
        FROM (
            SELECT book, basis, coalesce(fsum(policies), 0) AS policies, coalesce(sum(reserve), 0) AS reserve,
                sum(reserve_ceded) AS ceded
            FROM earlier LEFT JOIN reserve_totals USING (book, basis) GROUP BY ALL
        ) JOIN earlier USING (book, basis)
        LEFT JOIN (SELECT book, sum(owed) AS owed FROM settlement_totals GROUP BY book) USING (book)
        ORDER BY book, basis""",
    "reserves": f"""
        SELECT book, basis, product, fsum(policies) AS policies, sum(reserve) AS reserve FROM reserve_totals
        GROUP BY book, basis, product ORDER BY book, basis, {_PRODUCT_ORDER}""",
    "plans": f"""
        SELECT book, basis, {_PLAN} AS plan, {_RESERVE_TOTALS}, sum(negative_reserve) AS negative_reserves
        FROM plan_totals GROUP BY 1, 2, 3 ORDER BY 1, 2, 3""",
    "currencies": f"""
        SELECT book, basis, currency, {_RESERVE_TOTALS} FROM plan_totals WHERE currency IS NOT NULL
        GROUP BY ALL ORDER BY ALL""",
    "in_force": f"""
        SELECT book, basis, {_PLAN} AS plan, fsum(policies) AS policies, sum(sum_assured) AS sum_assured,
            sum(annuity) AS annuities_a_year, sum(premiums) AS premiums_a_year,
            sum(premiums_from_pricing) AS premiums_from_pricing, sum(bonus) AS declared_bonus,
            sum(loan) AS loans
        FROM plan_totals GROUP BY 1, 2, 3 ORDER BY 1, 2, 3""",
    "negative_reserves": """
        SELECT book, basis, fsum(negative_policies) AS policies, sum(negative_reserve) AS reserve
        FROM plan_totals WHERE negative_policies > 0 GROUP BY ALL ORDER BY ALL""",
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
_MOVEMENTS = {
    "movements": """
        SELECT book, basis, previous_as_of AS previous_date, step, sum(amount) AS amount,
            if(step = 'closing', 99, if(step = 'residual', 98, step_order)) AS step_order
        FROM movements GROUP BY book, basis, previous_as_of, movements.step_order, step
        QUALIFY bool_or(sum(amount) <> 0) OVER (PARTITION BY book, step) OR step IN ('opening', 'closing')
        ORDER BY book, basis, step_order""",
    "exits": """
        SELECT book, basis, previous_date, cause, amount, step_order FROM (
            SELECT book, basis, previous_as_of AS previous_date, unnest(range(6)) AS step_order,
                unnest(['Expected', 'Deaths', 'Surrenders', 'Lapses', 'Vanished', 'Other']) AS cause,
                unnest([sum(exits_expected), sum(exits_deaths), sum(exits_surrenders), sum(exits_lapses),
                    sum(exits_vanished), sum(exits_other)]) AS amount
            FROM movements GROUP BY book, basis, previous_as_of
        ) QUALIFY bool_or(amount <> 0) OVER (PARTITION BY book, cause) ORDER BY book, basis, step_order""",
    "plan_movements": f"""
        SELECT book, basis, {_PLAN} AS plan, sum(amount) FILTER (step = 'opening') AS opening,
            sum(amount) FILTER (step IN ('unwinding', 'expected_cash_flow')) AS interest_and_cash_flow,
            sum(amount) FILTER (step = 'new_business') AS new_business,
            sum(amount) FILTER (step = 'exits') AS exits,
            sum(amount) FILTER (
                step NOT IN ('opening', 'unwinding', 'expected_cash_flow', 'new_business', 'exits', 'closing')
            ) AS other_steps, sum(amount) FILTER (step = 'closing') AS closing
        FROM movements GROUP BY 1, 2, 3 ORDER BY 1, 2, 3""",
    "policy_movements": """
        SELECT book, previous_as_of AS previous_date, step, fsum(policies) AS policies,
            sum(sum_assured) AS sum_assured, sum(annuity) AS annuities_a_year,
            if(step IN ('made_paid_up', 'altered'), fsum(policies_affected), NULL) AS policies_affected,
            if(step = 'closing', 99, step_order) AS step_order
        FROM policy_movements GROUP BY book, previous_as_of, policy_movements.step_order, step
        HAVING fsum(policies_affected) > 0 OR step IN ('opening', 'closing') ORDER BY book, step_order""",
    "policy_changes": """
        SELECT book, change, count(*)::DOUBLE AS policies FROM policy_changes GROUP BY ALL ORDER BY ALL""",
    "changed_policies": """
        SELECT book, change, policy_id, plan, previous_value AS was, value AS now FROM policy_changes
        QUALIFY row_number() OVER (PARTITION BY book, change ORDER BY policy_id) <= 20 ORDER BY ALL""",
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
_BY_ITEM = ", ".join(
    f"sum(net_amount) FILTER (item = '{item}') AS {item.replace('bel', 'best_estimate')}"
    for item in (
        *("bel", "mortality", "longevity", "expense", "revision"),
        *("lapse", "catastrophe", "life", "risk_margin"),
    )
)
_CAPITAL = {
    "capital_position": """
        SELECT reinsurance, bel AS best_estimate, risk_margin, scr AS "SCR", mcr AS "MCR", own_funds,
            scr_ratio AS "SCR ratio", mcr_ratio AS "MCR ratio", rules, left_out, second_hand
        FROM solvency_position ORDER BY reinsurance""",
    "capital_modules": """
        SELECT part_of, module, amount AS gross, net_amount AS net, origin
        FROM solvency_modules ORDER BY position""",
    "capital_items": f"""
        SELECT item, amount AS gross, net_amount AS net, note
        FROM solvency_capital ORDER BY list_position({list(CAPITAL_ITEMS)}, item)""",
    "capital_by_plan": f"""
        SELECT book, {_PLAN} AS plan, currency, {_BY_ITEM}
        FROM solvency_by_plan GROUP BY 1, 2, 3, product ORDER BY 1, 2, 3, product""",
    "capital_run_off": """
        SELECT year, bel AS best_estimate, life, operational, scr AS "SCR"
        FROM solvency_run_off WHERE reinsurance = 'net' AND (year = 0 OR scr > 0) ORDER BY year""",
    "capital_comparison": """
        SELECT book, risk, standard_formula, own_figure, ratio AS own_over_formula, method
        FROM solvency_comparison ORDER BY ALL""",
    "capital_rules": """
        SELECT DISTINCT replace(section, '.', ': ') AS section, source, second_hand
        FROM solvency_rules ORDER BY ALL""",
    "simple_margin": """
        SELECT reinsurance, reserves, capital_at_risk, on_reserves, on_capital_at_risk, minimum, margin,
            own_funds, ratio
        FROM simple_margin ORDER BY reinsurance""",
}
_RATES = {
    "curve_fits": """
        SELECT curve, method, ufr AS "UFR", cra AS "CRA", va AS "VA", printf('%.6f', alpha) AS alpha,
            last_liquid_point, convergence_point, first_smoothing_point
        FROM curve_fits ORDER BY ALL""",
    "curves": """
        SELECT source, term, rate AS yearly_spot_rate FROM curves
        WINDOW terms AS (PARTITION BY source)
        QUALIFY count(*) OVER terms <= 12 OR term IN (1, 2, 3, 5, 10, 15, 20, 30, 50, max(term) OVER terms)
        ORDER BY ALL""",
    "rate_paths": """
        SELECT source, year, rate, origin FROM rates
        WHERE year - getvariable('year') IN (1, 2, 3, 5, 10, 20, 30)
        ORDER BY ALL""",
    "exchange_rates": """
        SELECT DISTINCT currency, exchange_rate::VARCHAR AS rate FROM reserves WHERE exchange_rate <> 1
        ORDER BY ALL""",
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
    "fans": """
        SELECT table_name, sex, age, year, rates.qx, qx_lower, qx_upper, confidence, start_year,
            origin = 'projected' AS projected
        FROM mortality_tables rates JOIN mortality_projections USING (table_name, sex)
        LEFT JOIN mortality_forecasts USING (table_name, sex, year, age)
        WHERE age = 65 AND rates.qx > 0 AND projection <> 'none' AND (NOT projected OR year >= start_year)
            AND year BETWEEN start_year - 50 AND greatest(start_year, getvariable('year')) + 40
        ORDER BY table_name, sex, year""",
    "projections": """
        SELECT table_name AS "table", sex, projection, trend_from, start_year AS starting_rates,
            excluded_years, long_term_rate, convergence_years, trend_weight
        FROM mortality_projections ORDER BY ALL""",
    "model_fits": """
        SELECT table_name AS "table", sex, model, fit, first_age || ' to ' || last_age AS ages,
            first_year || ' to ' || last_year AS years, parameters::DOUBLE AS parameters, deviance, aic, bic
        FROM mortality_model_fits ORDER BY ALL""",
    "own_tables": """
        SELECT table_name AS "table", sex, reference, first_year || ' to ' || last_year AS years, deaths,
            expected_deaths, fitted_deaths, alpha::DECIMAL(9, 4) AS level, delta::DECIMAL(9, 4) AS slope,
            alpha_credibility AS credibility_of_level, delta_credibility AS credibility_of_slope
        FROM own_table_fits ORDER BY ALL""",
    "censuses": """
        SELECT table_name, sex, year, age + (age_width - 1) / 2 AS middle_age,
            1 - (1 - published_qx) ** (1 / age_width) AS yearly_rate
        FROM table_fit WHERE published_qx > 0 AND published_qx < 1
        WINDOW life AS (PARTITION BY table_name, sex)
        QUALIFY year IN (min(year) OVER life, max(year) OVER life) ORDER BY ALL""",
    "fit": """
        SELECT table_name AS "table", sex, count(DISTINCT year) AS published_years,
            count(*)::DOUBLE AS age_groups, max(abs(relative_error)) FILTER (NOT merged) AS largest_error,
            sqrt(favg(leave_one_out_error ** 2)) AS error_when_left_out
        FROM table_fit GROUP BY ALL ORDER BY ALL""",
    "experience": """
        SELECT book, basis, business, round(exposure) AS policy_years, actual_deaths, expected_deaths,
            ratio AS actual_over_expected, ratio_low AS lower, ratio_high AS upper, amount_ratio AS by_amounts
        FROM experience_totals ORDER BY ALL""",
}
RESULTS = _RESERVES | _MOVEMENTS | _PARTICIPATION | _RISK | _CAPITAL | IFRS17 | _RATES | _MORTALITY
