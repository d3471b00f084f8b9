"""The yardstick for the models' fits: the first release's routine, for Poisson Lee-Carter alone."""

import numpy as np

ROUNDS, SETTLED = 5_000, 1e-10


def poisson_lee_carter(deaths, exposure):
    """a, b and k from `deaths[year, age]`: the SVD, and then one Newton step for each in turn."""
    logs = np.log(deaths.clip(0.5) / exposure)
    left, strength, right = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)
    a, b, k = _constrained(logs.mean(axis=0), right[0], left[:, 0] * strength[0])
    expected = exposure * np.exp(a + np.outer(k, b))
    for _ in range(ROUNDS):
        before = expected
        a = a + np.log(deaths.sum(axis=0) / expected.sum(axis=0))
        expected = exposure * np.exp(a + np.outer(k, b))
        k = k + _damped((deaths - expected) @ b, expected @ b**2, b)
        expected = exposure * np.exp(a + np.outer(k, b))
        b = b + _damped(k @ (deaths - expected), k**2 @ expected, k)
        expected = exposure * np.exp(a + np.outer(k, b))
        if (np.abs(expected - before) < SETTLED * (1 + before)).all():
            return _constrained(a, b, k)
    return None


def _damped(gradient, curvature, partner):
    limit = 1 / max(float(np.abs(partner).max()), 1e-12)
    return (gradient / curvature.clip(1e-300)).clip(-limit, limit)


def _constrained(a, b, k):
    return a + b * k.mean(), b / b.sum(), (k - k.mean()) * b.sum()
