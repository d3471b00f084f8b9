import numpy as np
import pytest
from scipy.optimize import minimize

from dodson.errors import DodsonError
from tests.mortality.samples import build, counts, groups, hazards, true_hazard

GRADUATED = {"graduation": "whittaker-henderson"}


@pytest.fixture(scope="module")
def noisy():
    rows = counts(lives=4000).loc[20:89]
    return rows.assign(deaths=np.random.default_rng(3).poisson(rows["deaths"]))


def logs(built):
    return np.log(hazards(built).loc[2000, 20:89].to_numpy())


@pytest.mark.parametrize("as_rates", [False, True])
def test_graduation_more_than_halves_the_error(noisy, as_rates):
    if as_rates:
        noisy = noisy[["year", "age", "age_width"]].assign(qx=-np.expm1(-noisy["deaths"] / noisy["exposure"]))
    crude, smooth = (logs(build(noisy, **way)) - np.log(true_hazard()[20:90]) for way in ({}, GRADUATED))
    assert np.linalg.norm(smooth) < np.linalg.norm(crude) / 2


def test_it_keeps_the_total_deaths_and_minimises_the_penalised_deviance(noisy):
    deaths, exposure = noisy["deaths"].to_numpy(), noisy["exposure"].to_numpy()
    found = logs(build(noisy, smoothing=50, **GRADUATED))

    def objective(theta):
        return 2 * (exposure @ np.exp(theta) - deaths @ theta) + 50 * (np.diff(theta, 2) ** 2).sum()

    assert exposure @ np.exp(found) == pytest.approx(deaths.sum())
    assert objective(found) <= minimize(objective, np.log(true_hazard()[20:90])).fun + 1e-6


def test_age_zero_is_left_alone():
    assert hazards(build(counts(), **GRADUATED)).loc[2000, 0] == pytest.approx(true_hazard()[0])


def test_groups_cannot_be_graduated():
    with pytest.raises(DodsonError, match="no age groups"):
        build(groups(), **GRADUATED)
