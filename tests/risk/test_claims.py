import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from dodson.risk.claims import claims_distribution

CHANCES = st.floats(0, 1) | st.sampled_from([0.0, 1e-9, 0.45, 0.5, 0.500001, 0.999999, 1.0])


def convolved(q, units, count):
    """The chance of each whole total, one life at a time."""
    mass = np.zeros(int(units @ count) + 1)
    mass[0] = 1
    for chance, size in zip(np.repeat(q, count), np.repeat(units, count), strict=True):
        mass = (1 - chance) * mass + chance * np.roll(mass, size)
    return mass


@given(st.lists(st.tuples(CHANCES, st.integers(0, 40), st.integers(0, 30)), min_size=1, max_size=12))
def test_amounts_on_a_lattice_match_a_direct_convolution(rows):
    q, units, count = (np.array(column) for column in zip(*rows, strict=True))
    claims = claims_distribution(q, units * 12.35, count.astype(float))
    exceeds = 1 - convolved(q, units, count).cumsum()
    totals = np.arange(len(exceeds))
    assert [claims.tail((total + 0.5) * 12.35) for total in totals] == pytest.approx(exceeds, abs=1e-11)
    assert claims.slack == 0


@settings(max_examples=12)
@given(st.lists(st.tuples(CHANCES, st.floats(0.001, 1e7)), min_size=2, max_size=6), st.floats(0, 1))
def test_the_grid_error_bounds_the_gap_to_every_outcome_listed(rows, share):
    q, amounts = (np.array(column) for column in zip(*rows, strict=True))
    deaths = np.array(list(itertools.product([0, 1], repeat=len(q))))
    chances, totals = np.where(deaths, q, 1 - q).prod(axis=1), deaths @ amounts
    claims = claims_distribution(q, amounts, np.ones(len(q)))
    for threshold in [share * totals.max(), *totals]:
        threshold = threshold * (1 + 1e-9) + 1e-6
        gap = abs(claims.tail(threshold) - chances[totals > threshold].sum())
        assert gap <= claims.tail_error(threshold) + 1e-11


def test_a_grid_is_within_its_bound_of_a_convolution_on_a_fine_lattice():
    rng = np.random.default_rng(1)
    q, cents = rng.uniform(0.02, 0.7, 40), rng.integers(100_000, 400_000, 40)
    claims = claims_distribution(q, cents / 100, np.ones(40))
    exceeds = 1 - convolved(q, cents, np.ones(40, int)).cumsum()
    assert claims.slack > 0
    for total in range(2_000_000, 7_000_000, 500_000):
        threshold = (total + 0.5) / 100
        assert abs(claims.tail(threshold) - exceeds[total]) <= claims.tail_error(threshold) < 2e-4


@pytest.mark.parametrize("largest", [1, 1000])
def test_an_unequal_book_agrees_with_simulation(largest):
    rng = np.random.default_rng(2)
    q, amounts = rng.uniform(0.0005, 0.02, 3000), rng.lognormal(11, 0.8, 3000)
    q[0], amounts[0] = 0.01, largest * amounts.mean()
    paths = 100_000
    totals = np.zeros(paths)
    for chance, amount in zip(q, amounts, strict=True):
        totals[rng.choice(paths, rng.binomial(paths, chance), replace=False)] += amount
    claims = claims_distribution(q, amounts, np.ones(3000))
    for threshold in q @ amounts * np.array([0.8, 1.1, 1.5]):
        chance = claims.tail(threshold)
        assert abs((totals > threshold).mean() - chance) < 3 * np.sqrt(chance * (1 - chance) / paths)
        assert claims.tail_error(threshold) < 0.02 * chance


@pytest.mark.parametrize("q", [0.003, 0.5, 0.97])
def test_millions_of_lives_match_the_binomial(q):
    claims = claims_distribution(np.array([q]), np.array([1.0]), np.array([5e6]))
    deaths = binom.isf(0.005, 5_000_000, q)
    assert claims.level_exceeded_with(0.005) == deaths
    assert claims.tail(deaths + 0.5) == pytest.approx(binom.sf(deaths, 5_000_000, q), rel=1e-5)


def test_a_fraction_of_a_life_dies_with_that_fraction_of_the_chance():
    claims = claims_distribution(np.array([0.2]), np.array([10.0]), np.array([1.5]))
    assert [claims.tail(5), claims.tail(15), claims.tail(25)] == pytest.approx([1 - 0.8 * 0.9, 0.2 * 0.1, 0])
