"""Views and queries change nothing that is stored, and still write the user's own files."""

import re

import pytest

from tests.workspaces import snapshot, valued_desk

RESERVE = 38_007.32
REFUSAL = re.compile("the workspace's own files|has been locked|cannot be used here|or one SELECT query")
LEFT_OUT = [
    "UPDATE reserves SET reserve = 0",
    "BEGIN; DELETE FROM history.reserve_totals; COMMIT; BEGIN",
    "CREATE TABLE mine AS WITH gone AS (DELETE FROM reserves RETURNING *) FROM gone",
    "CREATE OR REPLACE TABLE reserves AS SELECT * REPLACE (0::DECIMAL(18, 2) AS reserve) FROM reserves",
    "CREATE OR REPLACE VIEW reporting.liabilities_by_product AS SELECT 0 AS reserve",
    "DROP VIEW history.reserves",
    "ALTER TABLE reserve_totals RENAME COLUMN reserve TO amount",
    "CREATE MACRO SUM(x) AS 0",
    'CREATE MACRO "+"(x, y) AS 0',
    "CREATE MACRO round(x, digits) AS 0",
    "COPY reserves TO '{result}'",
    "CREATE VIEW half AS SELECT 1; ROLLBACK",
]
APPLIED = [
    "CREATE VIEW committed AS FROM reserves; COMMIT;",
    "BEGIN TRANSACTION; CREATE SCHEMA ours; CREATE TABLE ours.codes (code INT); COMMIT;",
    "INSERT INTO ours.codes VALUES (1); UPDATE ours.codes SET code = 2 -- a comment",
    "SET default_order = 'desc'; CREATE MACRO older(x) AS x + 1",
    "CREATE TABLE wide AS PIVOT reserves ON basis USING sum(reserve)",
    "COPY reserves TO '{own}'",
    "-- nothing",
]


@pytest.fixture(scope="module")
def shared_desk(tmp_path_factory):
    return valued_desk(tmp_path_factory)


def result_of(desk):
    return desk.runs()[0].result_files("reserves")[0]


def test_a_view_may_add_but_not_change(tmp_path_factory, tmp_path):
    desk = valued_desk(tmp_path_factory)
    (desk.root / "views").mkdir()
    for number, sql in enumerate([*LEFT_OUT, *APPLIED]):
        text = sql.format(result=result_of(desk), own=tmp_path / "own.csv")
        (desk.root / f"views/{number:02}.sql").write_text(text)
    left_out = [line.split()[1] for line in desk.run().err.splitlines() if "was left out" in line]
    assert left_out == [f"views/{number:02}.sql" for number in range(len(LEFT_OUT))]
    for table in ("reserves", "committed", "history.reserves", "reporting.liabilities_by_date"):
        assert desk.value(f"SELECT sum(reserve) FROM {table}") == RESERVE
    assert desk.value("SELECT older(code) FROM ours.codes, wide") == 3
    assert str(RESERVE) in (tmp_path / "own.csv").read_text()
    assert desk.call("verify").code == 0
    assert desk.run().err.count("was left out") == len(LEFT_OUT)


@pytest.mark.parametrize(
    "query",
    [
        "COPY (SELECT 'é') TO '{result}'",
        "SELECT 1; copy /* TO 'x' */ reserves (reserve) to 'inbox/../workspace.json' (FORMAT csv)",
        "COPY reserves TO ('dodson' || '.toml')",
        "COPY reserves TO dodson.toml",
        'COPY reserves TO "dodson.toml"',
        "COPY reserves TO $$warehouse.duckdb$$",
        "COPY reserves TO E'dodson\\x2etoml'",
        "COPY reserves TO 'file://{result}'",
        "COPY reserves TO '~/archive/new.csv'",
        "COPY reserves TO '{link}'",
        "COPY reserves TO '..' (PARTITION_BY basis, OVERWRITE)",
        "COPY (PIVOT reserves ON basis) TO 'inbox/policies/policies.csv'",
        "WITH done AS (COPY reserves TO '{result}') SELECT 1",
        "PREPARE later AS COPY reserves TO '{result}'; EXECUTE later",
        "EXPLAIN ANALYZE COPY reserves TO '{result}'",
        "EXPORT DATABASE 'runs'",
        "EXPORT DATABASE warehouse TO 'archive' (FORMAT parquet)",
        "ATTACH IF NOT EXISTS 'duckdb:runs/new.db' AS new (READ_WRITE)",
        "SET log_query_path = 'dodson.toml'; SELECT 1",
        "PRAGMA enable_profiling = 'json'; PRAGMA profile_output = 'workspace.json'; SELECT 1",
        "FROM json_execute_serialized_sql(json_serialize_sql('WITH a AS (COPY runs TO ''runs/x'') FROM a'))",
    ],
)
def test_a_query_writes_nothing_of_the_workspaces(shared_desk, query, tmp_path, monkeypatch):
    monkeypatch.chdir(shared_desk.root)
    monkeypatch.setenv("HOME", str(shared_desk.root))
    (tmp_path / "link.parquet").symlink_to(result_of(shared_desk))
    query = query.format(result=result_of(shared_desk), link=tmp_path / "link.parquet")
    before = snapshot(shared_desk.root)
    for arguments in (["sql", query], ["export", query, "-o", tmp_path / "rows.csv"]):
        output = shared_desk.call(*arguments)
        assert (output.code, bool(REFUSAL.search(output.err))) == (2, True), output.err
    assert snapshot(shared_desk.root) == before


@pytest.mark.parametrize(
    ("query", "file"),
    [
        ("COPY reserves TO 'own.csv'", "own.csv"),
        (
            "SET threads = 1; SET VARIABLE f = 'o''wn'; COPY reserves TO (getvariable('f') || '.csv');",
            "o'wn.csv",
        ),
        ("COPY (FROM history.reserves) TO 'out' (FORMAT parquet, PARTITION_BY basis)", "out/basis=pricing"),
        ("COPY (SELECT 'é' AS copy WHERE copy SIMILAR TO 'é') TO 'é.csv' -- TO 'runs'", "é.csv"),
        ("ATTACH 'own.db' AS own (READ_WRITE); CREATE TABLE own.kept AS FROM reserves", "own.db"),
    ],
)
def test_a_query_still_writes_the_users_own_files(shared_desk, query, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output = shared_desk.call("sql", query)
    assert (output.code, (tmp_path / file).exists()) == (0, True), output.err
