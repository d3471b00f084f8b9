import math

import numpy as np

from dodson.analyses._kernel_totals import weighted_sums


def test_a_million_like_amounts_add_up_to_the_cent():
    random = np.random.default_rng(3)
    amounts, group = np.tile(random.lognormal(13, 1, 10), 100_000), random.integers(0, 2, 1_000_000)
    exact = [math.fsum(1.1 * amounts[group == each]) for each in (0, 1)]
    assert abs(np.bincount(group, 1.1 * amounts) - exact).max() > 0.01
    assert weighted_sums(group, amounts, np.full(len(group), 1.1), 3).tolist() == [*exact, 0]
