import numpy as np
import pytest

from dodson.mortality.closure import closing_hazard

AGES = np.arange(120)
GOMPERTZ = 2e-5 * np.exp(0.1 * AGES)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [
        ("gompertz", GOMPERTZ),
        ("kannisto", GOMPERTZ / (1 + GOMPERTZ)),
        ("constant-ratio", 0.001 + 0.002 * AGES),
    ],
)
def test_each_closure_continues_its_own_law_exactly(law, hazard):
    assert closing_hazard(hazard[:85], 84, law) == pytest.approx(hazard[85:], rel=1e-10)


@pytest.mark.parametrize("law", ["kannisto", "gompertz", "constant-ratio"])
@pytest.mark.parametrize("open_rate", [0.08, 0.17, 0.6])
def test_an_open_group_is_honoured(law, open_rate):
    closing = closing_hazard(GOMPERTZ[:85], 84, law, open_rate)
    assert 0.5 + np.exp(-closing.cumsum()).sum() == pytest.approx(1 / open_rate)


def test_an_ordinary_open_group_forces_no_step():
    assert 0 < np.log(closing_hazard(GOMPERTZ[:85], 84, "kannisto", 0.17)[0] / GOMPERTZ[84]) <= 0.2
