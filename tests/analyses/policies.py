"""Two policies, and their reserves by the plain reference."""

from datetime import date

import numpy as np

from tests.valuation import plain
from tests.valuation.books import AS_OF, endowment

ISSUED = endowment(issue_date=date(2016, 1, 1))
PENSION = {
    "product": "annuity",
    "issue_age": 65,
    "annuity": 10_000,
    "timing": "advance",
    "issue_date": date(2021, 1, 1),
}


def reserve(policy, as_of=AS_OF, scale=1.0, rate=0.05):
    """With the premium fixed at 5% on the SULT."""
    premium = np.divide(*plain.values(policy, lambda age, _: plain.sult_q(age), lambda t: 1.05**-t))

    def q(age, _):
        return 1.0 if age >= 120 else min(1.0, scale * plain.sult_q(age))

    benefits, annuity = plain.values(policy, q, lambda t: (1 + rate) ** -t, as_of)
    return benefits - premium * annuity
