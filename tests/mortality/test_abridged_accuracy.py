"""Rebuild full tables from their abridged censuses, and compare with the truth."""

import pytest

from benchmarks.tables import METHODS, errors, true_rates


@pytest.fixture(scope="module")
def truths(public_data):
    return true_rates(public_data)


def test_australia_meets_its_targets(truths):
    rms, annuity = errors(truths["Australia"], METHODS["anchored"])
    assert rms <= 5.2
    assert annuity <= 0.70


@pytest.mark.parametrize(
    ("method", "rms", "annuity"),
    [
        # From a separate implementation, each with one unit of its last printed place.
        ("anchored", (5.18, 0.01), (0.68, 0.01)),
        ("constant hazard", (14.4, 0.1), (0.97, 0.01)),
        ("monotone spline", (5.25, 0.01), (0.68, 0.01)),
        ("recursive from 65", (66, 1), (18, 1)),
    ],
)
def test_australia_by_each_method(truths, method, rms, annuity):
    expected = [pytest.approx(value, abs=unit) for value, unit in (rms, annuity)]
    assert list(errors(truths["Australia"], METHODS[method])) == expected


@pytest.mark.parametrize("country", ["Australia", "England and Wales", "United States"])
def test_the_default_beats_the_simple_methods_everywhere(truths, country):
    rms = {name: errors(truths[country], method)[0] for name, method in METHODS.items()}
    assert rms["anchored"] < rms["monotone spline"] < rms["constant hazard"]
