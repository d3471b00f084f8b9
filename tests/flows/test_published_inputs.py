"""A whole run on publishers' files, as they were downloaded."""

import pandas as pd
import pytest
from pytest import approx

from tests.workspaces import Desk

FILES = (
    "insured/cmi_92_series.xls",
    "insured/france_tgf05_tgh05.xls",
    "economic/boe_nominal_curves.xlsx",
    "economic/ons_cpih.csv",
)
CONFIG = """
as_of = 2025-12-31

[sources]
policies = { kind = "policies", files = "policies/*" }
am92 = { kind = "mortality", files = "cmi*", sheet = "AM92" }
tgf05 = { kind = "mortality", files = "france*", sheet = "TGF05", measure = "lx", year_means = "birth" }
cpih = { kind = "inflation", files = "ons*", extend = "last" }

[sources.bank]
kind = "curve"
files = "boe*"
sheet = "4. spot curve"
measure = "2026-05-08"
dated_by = "none"
unit = "percent"
compounding = "continuous"
extend = "last"

[tables]
am92 = { source = "am92" }
tgf05 = { source = "tgf05" }

[bases]
at_4 = { table = "am92", interest = 0.04, inflation = 0.0 }
at_2 = { table = "tgf05", interest = 0.02, inflation = 0.0 }
market = { table = "am92", interest = "bank", inflation = "cpih" }

[books]
british = { source = "policies", pricing = "at_4", valuation = ["market"] }
french = { source = "policies", pricing = "at_2" }
"""
POLICIES = """\
policy_id,product,sex,issue_date,issue_age,term,annuity,sum_assured,timing,escalation,premium_term
50,annuity,M,2025-01-01,50,,1000000,,advance,,
65,annuity,M,2025-01-01,65,,1000000,,advance,,
30,pure_endowment,M,2025-01-01,39,31,,1000000,,,0
CPIH,annuity,M,2022-01-01,60,5,1000000,,advance,inflation,
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory, public_data):
    desk = Desk(tmp_path_factory.mktemp("published"), CONFIG, policies=POLICIES)
    for file in FILES:
        desk.drop(file.partition("/")[2], public_data / file)
    desk.run()
    return desk


def figure(desk, column, book, policy):
    return desk.value(f"SELECT {column} / 1e6 FROM reserves WHERE book = '{book}' AND policy_id = '{policy}'")


def test_the_printed_annuities_are_the_single_premiums(desk):
    assert figure(desk, "net_premium", "british", "50") == approx(17.454, abs=5e-4)
    assert figure(desk, "net_premium", "french", "65") == approx(22.0526, abs=5e-5)


def test_the_banks_discount_factor(desk, public_data):
    table = pd.read_excel(public_data / FILES[0], "AM92", header=2, index_col=0, engine="calamine")
    table = table.dropna(how="all")
    survival = (1 - table.loc[40, "Duration 1"]) * (1 - table.loc[41.0:69.0, "Durations 2+"]).prod()
    assert figure(desk, "reserve", "british", "30") / survival == approx(0.18136, abs=5e-6)


def test_an_annuity_follows_the_published_index(desk):
    assert desk.value("SELECT rate FROM rates WHERE year = 2022") == approx(0.0797, abs=5e-5)
    # The last instalment is due now, after 2022's rate and three years that repeat it.
    assert figure(desk, "reserve", "british", "CPIH") == approx((120.5 / 111.6) ** 4, abs=1e-8)
