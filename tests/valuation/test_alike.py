"""A policy is not valued twice on the same assumptions, and always afresh on others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dodson
from dodson.config.bases import Shock
from dodson.plans.opening import open_book
from dodson.readers import read_policies_frame
from dodson.valuation.engine import _kernel_values
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from tests.valuation.books import AS_OF, SULT, endowment, frame, policies

PRICING = dodson.Basis(SULT, 0.03, inflation=0.02)
BASIS = dodson.Basis(SULT, 0.04, inflation=0.02, projection="monthly", lapse=0.05)
INDEXED = {"product": "annuity", "issue_age": 65, "annuity": 1200, "timing": "advance"}
INDEXED |= {"issue_date": "2025-03-01", "escalation": "inflation"}


def priced(*book):
    return Contracts(open_book(read_policies_frame(frame(*book)), AS_OF), PRICING)


@pytest.mark.parametrize("shocked", [name for name in Shock.model_fields if name != "expenses"])
@settings(max_examples=5)
@given(book=st.lists(policies(), min_size=1, max_size=4))
def test_an_earlier_valuation_changes_no_figure_of_a_later_one(shocked, book):
    book, basis = [*book, INDEXED, endowment()], BASIS.shocked(Shock(**{shocked: 0.01}))
    earlier = Valuation(priced(*book), BASIS, AS_OF)
    before, alone = earlier.reserve, Valuation(priced(*book), basis, AS_OF).reserve
    assert (before != alone).any()
    np.testing.assert_array_equal(Valuation(earlier.contracts, basis, AS_OF).reserve, alone)


def test_a_shock_to_inflation_values_only_the_indexed_policies_again(monkeypatch):
    earlier = Valuation(priced(endowment(), INDEXED), BASIS, AS_OF)
    valued, kernel = [], _kernel_values.present_values
    assert earlier.reserve.all()
    monkeypatch.setattr(
        _kernel_values, "present_values", lambda *given: valued.extend(given[3]) or kernel(*given)
    )
    for shock, rows in ((Shock(), []), (Shock(inflation=0.01), [1])):
        assert Valuation(earlier.contracts, BASIS.shocked(shock), AS_OF).reserve.all()
        assert valued == rows
