import io
import json
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from dodson.config.risk import Design
from tests.workspaces import SULT_CONFIG, Desk

DECLARED = """analyses = []
[samples.audit]
book = "life"
design = "stratified"
by = "it's branch"
size = 40
seed = 3
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    random, rows = np.random.default_rng(0), 300
    policies = pd.DataFrame(
        {
            "policy_id": [f"={n:03}" for n in range(rows)],
            "product": random.choice(["endowment", "term"], rows),
            "sex": "F",
            "issue_date": [f"{2010 + n % 15}-0{1 + n % 2}-15" for n in range(rows)],
            "issue_age": random.integers(25, 55, rows),
            "term": 20,
            "sum_assured": random.lognormal(11, 0.7, rows).round(),
            "count": random.integers(1, 3, rows),
            "it's branch": random.choice(["north", "south", "east"], rows),
        }
    )
    desk = Desk(
        tmp_path_factory.mktemp("desk"),
        SULT_CONFIG.replace('csv"', 'csv"\nignore = ["it\'s branch"]') + DECLARED,
        policies=policies,
    )
    desk.run()
    return desk


def drawn(desk, *options):
    output = desk.call("sample", *options, "--format", "json")
    assert output.code == 0, output.err
    return pd.DataFrame(json.loads(output.out))


@pytest.mark.parametrize("design", get_args(Design))
def test_the_weights_and_the_warehouse_give_the_estimate(desk, design):
    options = "--design", design, "--size", 60, "--precision", 0.3, "--seed", 1
    policies, estimate = drawn(desk, *options), drawn(desk, *options, "--summary").iloc[0]
    reserves = desk.frame("FROM reserves").set_index("policy_id")["reserve"]
    assert estimate["estimate"] == pytest.approx(
        policies["weight"] @ reserves[policies["policy_id"]].to_numpy()
    )
    assert estimate["book_total"] == pytest.approx(reserves.sum())
    assert estimate["lower"] < estimate["estimate"] < estimate["upper"]
    assert estimate["sample_size"] == len(policies)


def test_the_command_draws_what_the_run_stored(desk):
    policies = drawn(desk, "life", "--design", "stratified", "--by", "it's branch", "--size", 40, "--seed", 3)
    stored = desk.frame("FROM audit_samples ORDER BY policy_id")
    assert policies[["policy_id", "part", "weight"]].equals(stored[["policy_id", "part", "weight"]])
    assert desk.value("SELECT sample_size FROM sample_estimates") == 40


def test_csv_holds_only_policies_as_text(desk):
    output = desk.call("sample", "--size", 10, "--format", "csv")
    assert pd.read_csv(io.StringIO(output.out))["policy_id"].str.startswith("'=").tolist() == [True] * 10
    assert "Needed for ±5% at 95% confidence" in output.err and "Warning" in output.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["lfie"], "Did you mean 'life'?"),
        (["--basis", "best"], "no valuation basis 'best'"),
        (["--design", "random"], "'two-stage'"),
        (["--design", "cluster", "--by", "its branch"], 'Did you mean "it\'s branch"?'),
        (["--design", "stratified", "--by", "line"], "No policy has a line"),
        (["--by", "sex"], "no effect"),
        (["--precision", "5"], "precision"),
    ],
)
def test_a_wrong_call_is_explained(desk, options, message):
    output = desk.call("sample", *options)
    assert output.code == 2 and message in output.err


def test_there_must_be_a_run(tmp_path):
    assert "dodson run" in Desk(tmp_path).call("sample").err
