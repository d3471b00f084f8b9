"""`dodson explain`. The printed rows are redone here as an auditor would redo them."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pytest import approx

from tests.report.desks import (
    FULL_POLICIES,
    HOSTILE,
    SULT_BOOK,
    capital_desk,
    copy_of,
    full_desk,
    hostile_desk,
    small_desk,
    unrun_full_desk,
)
from tests.valuation.books import SULT_POLICIES

AGREES = "The working ends on exactly the stored figures"


@pytest.fixture
def desk(tmp_path_factory):
    return full_desk(tmp_path_factory)


def explain(desk, *arguments):
    output = desk.call("explain", *arguments)
    assert output.code == 0, output.err
    assert AGREES in output.out
    return output.out


def table_under(title, text):
    """The yearly rows of one part, cut at the columns of its rule."""
    lines = next(part for part in text.split("\n\n") if part.startswith(title)).splitlines()
    rule = next(number for number, line in enumerate(lines) if line.startswith("----"))
    spans = [slice(*found.span()) for found in re.finditer("-+", lines[rule])]
    rows = [[line[span].replace(",", "") for span in spans] for line in lines[rule + 1 :]]
    table = pd.DataFrame(rows, columns=[lines[rule - 1][span].strip() for span in spans])
    table = table[table["year"].str.strip().str.isdigit()].drop(columns="from", errors="ignore")
    return table.map(lambda cell: float(cell.strip() or "nan"))


def test_the_reference_policies_are_worked_from_their_rows(tmp_path_factory):
    desk = small_desk(tmp_path_factory)
    for line, (name, (_, premium, reserve)) in enumerate(
        zip(SULT_BOOK.policy_id, SULT_POLICIES, strict=True), 2
    ):
        text = explain(desk, name)
        assert f"Input: policies/policies.csv, line {line}\n" in text
        assert re.search(rf"^Net premium = .* = {premium:,.2f}$", text, re.MULTILINE)
        assert f"\nReserve = {reserve:,.2f}\n" in text


def test_a_reserve_can_be_redone_from_makehams_law(desk):
    rows = table_under("Reserve on basis 'pricing'", explain(desk, "plain"))
    ages, v = np.arange(50, 60), 1.05 ** -np.arange(11)
    q = 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    alive = np.cumprod([1, *(1 - q)])
    assert rows["age"].tolist() == ages.tolist()
    for column, expected in {"q": q, "in force": alive[:-1], "v start": v[:-1], "v end": v[1:]}.items():
        assert rows[column].to_numpy() == approx(expected, abs=5e-9)
    assert rows["deaths"].to_numpy() == approx(300_000 * alive[:-1] * q, abs=0.005)
    assert rows["maturity"].iloc[-1] == approx(300_000 * alive[-1], abs=0.005)
    opening, premium = rows["reserve"].to_numpy(), 3 * 2934.27
    closing = ((opening + premium) * 1.05 - 300_000 * q) / (1 - q)
    assert closing == approx([*opening[1:], 300_000], abs=0.03)


@pytest.mark.parametrize("policy", FULL_POLICIES)
def test_every_kind_of_policy_ends_on_its_stored_figures(desk, policy):
    text = explain(desk, policy)
    stored = desk.frame(f"SELECT reserve FROM reserves WHERE policy_id = '{policy}' ORDER BY basis DESC")
    printed = re.findall(r"^Reserve = .*?(\S+)$", text, re.MULTILINE)
    assert printed == [f"{reserve:,.2f}" for reserve in stored.reserve]


@pytest.mark.parametrize("policy", ["monthly", "couple", "cut", "cover"])
def test_each_step_is_its_payments_times_its_factors(desk, policy):
    rows = table_under("Reserve on basis 'best'", explain(desk, policy, "--steps", "--basis", "best"))
    factors = {
        "v start": ["expenses", "in advance"],
        "v claim": ["deaths"],
        "v end": ["in arrears", "maturity", "lapses"],
    }
    value = sum(rows[name] * rows[v] for v, names in factors.items() for name in names if name in rows)
    value -= rows.get("premiums", 0) * rows["v start"]
    assert value.to_numpy() == approx(rows["PV net outgo"].to_numpy(), abs=0.03)


def test_instalments_are_gathered_into_years_unless_asked_for(desk):
    years, months = (
        table_under("Reserve on basis 'pricing'", explain(desk, "monthly", *more))
        for more in ([], ["--steps"])
    )
    assert years["year"].is_unique
    assert months["v start"].to_numpy() == approx(1.05 ** -months["t"].to_numpy(), abs=1e-8)
    assert (months["year"] == 6).sum() == 12
    summed = months.groupby("year")["PV net outgo"].sum()
    assert summed.to_numpy() == approx(years["PV net outgo"].to_numpy(), abs=0.065)


@pytest.mark.parametrize("policy", ["cover", "saver"])
def test_a_settlement_can_be_redone_from_its_rows(desk, policy):
    rows, balance = table_under("Settlement", explain(desk, policy)), 0.0
    for row in rows.to_dict("records"):
        reserve = row.get("reserve", 0.0)
        technical, real = (reserve + row[q] * (row["cover"] - reserve) for q in ("technical q", "actual q"))
        balance = (balance + technical / 1.05) * (1 + row["adjusted rate"]) - real
        assert row["adjusted balance"] == approx(balance, abs=0.05)
    assert rows["adjusted balance"].iloc[-1] == desk.value(
        f"SELECT owed FROM settlements WHERE policy_id = '{policy}'"
    )


@pytest.mark.parametrize("rule", [None, "compound = false, buffer_target = 0.01, equity = 90_000"])
def test_surplus_can_be_redone_from_its_rows(desk, tmp_path, rule):
    if rule:  # The buffer rule's rates come from the whole book.
        desk = unrun_full_desk(tmp_path)
        desk.change("participation = 0.9", f'crediting = "buffer", {rule}')
        desk.change('valuation = ["pricing", "best"]', "analyses = []")
        desk.run()
    for policy in ("bonus", "account", "short", "cut", "left"):
        rows = table_under("Surplus", explain(desk, policy, "--basis", "pricing"))
        surplus = rows["opening reserve"] * (rows["credited rate"] - 0.05)
        assert surplus.to_numpy() == approx(rows["surplus"].to_numpy(), abs=0.01)
        stored = desk.value(f"SELECT surplus_to_date FROM surplus_allocations WHERE policy_id = '{policy}'")
        assert 0 < stored == approx(rows["surplus"].sum(), abs=0.005 * (len(rows) + 1))


def test_an_earlier_run_is_explained_on_its_own_inputs(desk):
    stored = desk.value(
        "SELECT reserve FROM history.reserves WHERE policy_id = 'plain' ORDER BY run_id, basis"
    )
    assert f"\nReserve = {stored:,.2f}\n" in explain(desk, "plain", "--run", "1", "--basis", "best")


def test_a_cent_of_difference_is_announced(desk, tmp_path):
    desk = copy_of(desk, tmp_path / "desk")
    for path in desk.root.glob("runs/000002*/steps/*/results/reserves.parquet"):
        table = pq.read_table(path)
        altered = pa.array([value + Decimal("0.01") for value in table["reserve"].to_pylist()])
        pq.write_table(table.drop_columns("reserve").append_column("reserve", altered), path)
    output = desk.call("explain", "plain")
    assert (output.code, output.out.count("<-- DIFFERS")) == (1, 2)
    assert "DOES NOT END ON THE STORED FIGURES" in output.err
    assert AGREES not in output.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nobody"], "has no policy 'nobody'"),
        (["plain", "--book", "lif"], "Did you mean 'life'?"),
        (["plain", "--basis", "bets"], "Did you mean 'best'?"),
        (["plain", "--run", "9"], "There is no run '9'"),
    ],
)
def test_a_wrong_name_is_refused(desk, arguments, message):
    output = desk.call("explain", *arguments)
    assert (output.code, output.out) == (2, "")
    assert message in output.err


@pytest.mark.parametrize("policy", HOSTILE)
def test_users_text_stays_text(tmp_path_factory, policy):
    text = explain(hostile_desk(tmp_path_factory), policy)
    assert text.startswith(f"Policy {policy} in book ../")
    assert "\nReserve = 38,007.32\n" in text


@pytest.mark.parametrize("policy", FULL_POLICIES)
def test_every_kind_of_policy_ends_on_its_stored_stresses(tmp_path_factory, policy):
    desk = capital_desk(tmp_path_factory)
    valued = desk.value(f"SELECT valued FROM policies WHERE policy_id = '{policy}'")
    assert ("solvency_policies, best" in explain(desk, policy)) == valued
