"""A policy system's extract, of any size."""

from pathlib import Path

import duckdb

_ROWS = """
    SELECT 'P' || lpad(i::VARCHAR, 9, '0') AS policy_id, product, ['M', 'F'][1 + a % 2] AS sex,
        DATE '2025-12-31' - (a // 2 % (365 * term))::INT AS issue_date, 20 + b % 41 AS issue_age,
        CASE WHEN product <> 'whole_life' THEN term END AS term,
        CASE WHEN product <> 'annuity' THEN 1000 * (10 + b // 41 % 490) END AS sum_assured,
        CASE WHEN product = 'annuity' THEN 100 * (10 + b // 41 % 490) END AS annuity,
        CASE WHEN product = 'annuity' THEN 'advance' END AS timing,
        'active' AS status, ['retail', 'bank', 'group'][1 + a // 1000003 % 3] AS line
    FROM (
        SELECT i, (hash(i) >> 2)::BIGINT AS a, (hash(i, 1) >> 2)::BIGINT AS b,
            5 + (hash(i * 7 + 3) % 26)::INT AS term,
            ['term', 'term', 'endowment', 'whole_life', 'pure_endowment', 'annuity']
                [1 + (hash(i * 11 + 5) % 6)::INT] AS product
        FROM range($policies) AS numbers(i)
    )
"""


def write_extract(path: Path, policies: int) -> None:
    """All five products, issued on any day, all in force at the end of 2025."""
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"COPY ({_ROWS}) TO $path (HEADER)", {"policies": policies, "path": str(path)})
