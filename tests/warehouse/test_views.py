"""The reporting views, and the recipes of docs/guide/query.md."""

import re
import shutil
from pathlib import Path

import duckdb
import pytest

from tests.report.desks import SULT_TOTAL, capital_desk, copy_of, full_desk, small_desk
from warehouse.views import VIEWS

PAGE = (Path(__file__).parents[2] / "docs/guide/query.md").read_text(encoding="utf-8")


@pytest.fixture
def desk(tmp_path_factory):
    return full_desk(tmp_path_factory)


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    assert found
    return found


def test_a_date_counts_once_by_its_last_successful_run(tmp_path_factory):
    desk = small_desk(tmp_path_factory)
    earlier = desk.value("SELECT sum(reserve) FROM history.reserves WHERE run_id LIKE '000002%'")
    rows = desk.frame("FROM reporting.liabilities_by_date ORDER BY as_of")
    latest = round(SULT_TOTAL + 38_007.32, 2)
    assert [run_id[:6] for run_id in rows.run_id] == ["000002", "000003"]
    assert rows.total.tolist() == [earlier, latest]
    assert rows.reserve_change[1] == round(latest - earlier, 2)


def test_the_views_agree_with_the_policies(desk):
    latest = "WHERE as_of = '2025-12-31'"
    for view, rows in {
        f"SELECT basis, product, reserve FROM reporting.liabilities_by_product {latest}": (
            "SELECT basis, product, sum(reserve) FROM reserves GROUP BY ALL"
        ),
        f"SELECT owed FROM reporting.owed_to_policyholders {latest}": (
            "SELECT sum(settlement) FROM settlements WHERE status = 'active'"
        ),
        f"SELECT basis, total FROM reporting.liabilities_by_date {latest}": (
            "SELECT basis, sum(reserve) + (SELECT sum(owed) FROM settlements) FROM reserves GROUP BY basis"
        ),
        f"SELECT ruin_probability, solvency_ratio, meets_target FROM reporting.solvency_over_time {latest}": (
            "SELECT ruin_probability, 2e4 / required_capital, false FROM ruin_metrics WHERE method = 'exact'"
        ),
    }.items():
        found, expected = (desk.frame(f"{query} ORDER BY ALL").to_numpy().tolist() for query in (view, rows))
        assert found == expected != []


def test_a_renamed_copy_of_the_file_serves_every_view_with_its_comments(tmp_path_factory, tmp_path):
    desk = copy_of(capital_desk(tmp_path_factory), tmp_path / "desk")
    desk.run()
    shutil.copyfile(desk.root / "warehouse.duckdb", tmp_path / "sent.duckdb")
    shutil.rmtree(desk.root)
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{tmp_path / 'sent.duckdb'}' AS other (READ_ONLY)")
        for view in VIEWS:
            dates = connection.execute(f"SELECT DISTINCT as_of FROM other.reporting.{view.name}").fetchall()
            assert len(dates) == 2
        for catalog in ("duckdb_views()", "duckdb_columns()"):
            comments = connection.execute(f"SELECT comment FROM {catalog} WHERE schema_name = 'reporting'")
            found = comments.fetchall()
            assert len(found) >= len(VIEWS)
            assert all(comment for (comment,) in found)


@pytest.mark.parametrize("recipe", blocks("sql"), ids=lambda recipe: " ".join(recipe.split())[:50])
def test_a_recipe_finds_rows(desk, recipe, tmp_path):
    if recipe.startswith("CREATE VIEW"):
        desk = copy_of(desk, tmp_path / "desk")
        (desk.root / "views").mkdir()
        (desk.root / "views" / "mine.sql").write_text(recipe)
        desk.run()
        recipe = f"FROM {recipe.split()[2]}"
    output = desk.call("sql", recipe, "--format", "csv")
    assert output.code == 0, output.err
    assert len(output.out.splitlines()) > 1


def test_the_python_recipe(desk, monkeypatch):
    monkeypatch.chdir(desk.root)
    names = {}
    exec(blocks("python")[0], names)
    assert len(names["liabilities"]) == 4
