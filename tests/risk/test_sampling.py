from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from dodson.config.risk import Design, SampleDesign
from dodson.risk._kernel_sampling import permutation
from dodson.risk.sampling import Sampler

DESIGNS = get_args(Design)


def skewed_book(rows=3000):
    random = np.random.default_rng(5)
    part, benefit = random.integers(0, 40, rows), random.lognormal(10, 1.2, rows)
    reserve = (benefit * (random.random(rows) * (0.2 + part / 40) - 0.05)).round(2)
    return pd.DataFrame({"part": part, "benefit": benefit, "reserve": reserve})


BOOK = skewed_book()
RESERVES = BOOK["reserve"].to_numpy()


def sampler(design, book=BOOK, **settings):
    return Sampler(book, SampleDesign(design=design, **settings))


def fresh_samples(plan, count):
    random = np.random.default_rng(99)
    draws = [next(plan.draws(random)) for _ in range(count)]
    estimates = np.array([weights @ RESERVES[rows] for rows, weights in (draw.listing() for draw in draws)])
    assert [draw.estimate for draw in draws] == pytest.approx(estimates)
    return estimates, np.array([draw.variance for draw in draws])


@pytest.mark.parametrize(("design", "confidence"), [*((design, 0.95) for design in DESIGNS), ("simple", 0.8)])
def test_intervals_cover_the_total_at_their_stated_rate(design, confidence):
    size, count = 211 if design != "systematic" else 23, 1500
    audit = sampler(design, confidence=confidence)
    estimates, variances = fresh_samples(audit.plan(size), count)
    errors = estimates - BOOK["reserve"].sum()
    covered = np.abs(errors) <= audit.multiplier(size) * np.sqrt(variances)
    # The multiplier is itself found from 1,999 trials.
    assert abs(covered.mean() - confidence) < 3 * np.sqrt(
        confidence * (1 - confidence) * (1 / count + 1 / 1999)
    )
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(count)
    assert variances.mean() == pytest.approx(audit.plan(size).variance, rel=0.15)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_planned_variance_is_that_of_the_estimate(design):
    """Over many orders of the rows, as steps along one list can reach only a few samples."""
    plan = sampler(design).plan(100)
    estimates, _ = fresh_samples(replace(plan, shuffled=True) if design == "systematic" else plan, 1500)
    assert np.var(estimates) == pytest.approx(plan.variance, rel=0.2)


@pytest.mark.parametrize("design", ["simple", "proportional", "cluster"])
def test_the_required_size_gives_the_precision(design):
    audit = sampler(design, precision=0.1)
    estimates, _ = fresh_samples(audit.plan(audit.required_size), 1000)
    assert 0.94 < (np.abs(estimates / BOOK["reserve"].sum() - 1) <= 0.1).mean() < 0.995


def test_a_simple_sample_follows_the_textbook():
    book = pd.DataFrame({"reserve": np.random.default_rng(1).normal(1000, 400, 5000).round(2)})
    audit = sampler("simple", book, precision=0.02, size=300)
    found, drawn = audit.estimate().iloc[0], audit.sample()["reserve"]
    assert found["estimate"] == pytest.approx(5000 * drawn.mean())
    assert found["standard_error"] == pytest.approx(5000 * drawn.std() * np.sqrt((1 - 300 / 5000) / 300))

    def textbook_size(quantile):
        unlimited = (quantile * book["reserve"].std() / (0.02 * book["reserve"].mean())) ** 2
        return np.ceil(unlimited / (1 + unlimited / 5000))

    multiplier = audit.multiplier(int(textbook_size(norm.ppf(0.975))))
    assert found["required_size"] == textbook_size(multiplier)
    # The standard error of a quantile of 1,999 trials.
    assert abs(multiplier - 1.96) < 3 * np.sqrt(0.05 * 0.95 / 1999) / (2 * norm.pdf(1.96))


def test_each_design_draws_as_its_name_says():
    drawn = {design: sampler(design, size=150).sample() for design in DESIGNS}
    assert all(rows.index.is_unique for rows in drawn.values())
    assert [len(drawn[design]) for design in DESIGNS[:4]] == [150] * 4
    assert set(np.diff(drawn["systematic"].index)) == {20}
    uncertain = drawn["proportional"].query("weight > 1 and benefit > 1000")
    assert np.ptp(np.log(uncertain["weight"] * uncertain["benefit"])) < 1e-9
    assert drawn["stratified"].groupby("part")["weight"].sum().tolist() == pytest.approx(
        np.bincount(BOOK["part"])
    )
    assert len(drawn["cluster"]) == BOOK["part"].isin(drawn["cluster"]["part"]).sum()
    assert drawn["two-stage"]["part"].value_counts().tolist() == [10] * 15


def test_the_seed_fixes_the_sample():
    first, again, other = (sampler("two-stage", size=50, seed=seed).sample() for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("book", [BOOK[:1], BOOK[:7].assign(reserve=0.0)], ids=["one", "zeros"])
def test_a_sample_of_everything_is_exact(design, book):
    found = sampler(design, book, size=1000).estimate().iloc[0]
    assert found["sample_size"] == len(book)
    assert found[["lower", "estimate", "upper"]].tolist() == pytest.approx([book["reserve"].sum()] * 3)


def test_a_sample_that_often_sees_no_spread_has_no_interval():
    book = pd.DataFrame({"reserve": [0.0] * 99 + [500.0]})
    assert sampler("simple", book, size=5).estimate()[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("size", [0, 1, 2, 3, 64, 65, 100_000])
def test_a_permutation_is_numpys_and_leaves_its_generator_in_the_same_state(size):
    ours, numpys = np.random.default_rng(size), np.random.default_rng(size)
    for _ in range(5):
        np.testing.assert_array_equal(permutation(size, ours), numpys.permutation(size))
        assert ours.random() == numpys.random()
