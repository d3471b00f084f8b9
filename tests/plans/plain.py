"""A plan valued the slow way: list what each month of death pays, and weigh the lists by their chances.

It shares no code with the engine. A policy is one dict of its columns and its plan's terms.
"""

import math
from datetime import timedelta

from tests.valuation.plain import months_after, sult_q

LAST_AGE = 120


def by_year(figures, year):
    return figures[min(year, len(figures) - 1)]


class Plain:
    def __init__(self, policy, interest, as_of=None, projection="annual", death_timing="end-of-year"):
        self.p, self.v = policy, 1 / (1 + interest)
        self.timing, self.monthly = death_timing, projection == "monthly"
        self.pricing, self.is_annuity = as_of is None, policy["product"] == "annuity"
        self.start = 12 * policy.get("deferment", 0)
        self.lifelong = "term_months" not in policy
        youngest = min(policy["issue_age"], policy.get("second_issue_age", LAST_AGE))
        self.end = 12 * (LAST_AGE + 12 - youngest) if self.lifelong else self.start + policy["term_months"]
        issue = policy["issue_date"]
        self.instant = issue if as_of is None else as_of + timedelta(1)
        self.passed = max(m for m in range(self.end + 1) if months_after(issue, m) <= self.instant)
        first, length = (self.passed, 1) if self.monthly else (self.passed // 12 * 12, 12)
        opens, closes = months_after(issue, first), months_after(issue, first + length)
        self.now = (first + length * (self.instant - opens).days / (closes - opens).days) / 12
        self.due_today = months_after(issue, self.passed) == self.instant
        self.premiums = self._premiums()

    def _premiums(self):
        p = self.p
        if p.get("status") == "paid_up" and not self.pricing:
            return {}
        usual = self.start if self.is_annuity else self.end
        months = 12 * p["premium_term"] if "premium_term" in p else usual
        times = p.get("premium_frequency", 1) if months else 1
        due = range(0, min(max(months, 1), self.end), 12 // times)
        return {m: by_year(p.get("premium_steps", [1]), m // 12) / times for m in due}

    def alive(self, age, rating, time):
        def survivors(at):
            whole = math.floor(at + 1e-12)
            unrated = [sult_q(age + k) for k in range(whole + 1)]
            rates = [1 if q == 1 else min(q * (1 + rating), 1) for q in unrated]
            return math.prod(1 - q for q in rates[self.passed // 12 : whole]) * (
                1 - (at - whole) * rates[whole]
            )

        return survivors(max(time, self.now)) / survivors(self.now)

    def held(self, month):
        """The chance that the death which the policy covers has not come by then."""
        p, time = self.p, self.now if month <= self.passed else month / 12
        first = self.alive(p["issue_age"], p.get("extra_mortality", 0), time)
        if "lives" not in p:
            return first
        second = self.alive(p["second_issue_age"], p.get("second_extra_mortality", 0), time)
        return first * second if p["lives"] == "joint" else 1 - (1 - first) * (1 - second)

    def worth(self, time):
        return self.v ** max(time - self.now, 0)

    def claim_worth(self, month):
        if self.timing.endswith("year"):
            opens, closes = max(month // 12, self.now), month // 12 + 1
        else:
            opens, closes = max(month / 12, self.now), (month + 1) / 12
        share = {"start": 0, "mid": 0.5, "end": 1}[self.timing.split("-")[0]]
        return self.worth(min(opens + share * (closes - opens), self.end / 12))

    def grown(self, base, year, years_escalated):
        rises = max(year - self.start // 12, 0)
        return (base + self.p.get("increase", 0) * rises) * (
            1 + self.p.get("escalation", 0)
        ) ** years_escalated

    def sum_assured(self, month):
        return self.grown(self.p.get("sum_assured", 0), month // 12, month // 12)

    @property
    def bonus(self):
        return 0 if self.pricing else self.p.get("bonus", 0)

    def cover(self, month):
        p, m, n = self.p, month - self.start, self.end - self.start
        if m < 0 or p["product"] in ("annuity", "pure_endowment"):
            return 0
        shape = p.get("cover", [1])
        if shape == "loan":
            v = 1 / (1 + p["loan_rate"] / 12)
            share = (1 - v ** (n - m)) / (1 - v**n)
        else:
            share = 1 - m / n if shape == "straight-line" else by_year(shape, month // 12)
        return share * self.sum_assured(month) + self.bonus

    def payments(self):
        """Each as (month, amount, paid to the living, the first month of death after which it is paid)."""
        p = self.p
        for year in range(1, self.end // 12 + 1):
            past = self.sum_assured(12 * year - 1)
            yield 12 * year, p.get("survival_benefits", {}).get(year, 0) * past, True, None
            yield 12 * year, p.get("income_on_death", 0) * past, False, 0
        if "endowment" in p["product"]:
            amount = p.get("maturity_share", 1) * self.sum_assured(self.end - 1) + self.bonus
            yield self.end, amount, True, 0 if p.get("maturity") == "certain" else None
        if self.is_annuity:
            every = 12 // p["frequency"]
            for opens in range(self.start, self.end, every):
                month = opens + every * (p["timing"] == "arrears")
                sure = opens < self.start + 12 * p.get("guarantee", 0)
                amount = self.grown(p["annuity"], opens // 12, month // 12) / p["frequency"]
                yield month, amount, True, self.start if sure else None

    def to_come(self, month, in_advance):
        return month > self.passed or (month == self.passed and self.due_today and in_advance)

    def step(self):
        p = self.p
        if self.monthly or p.get("cover") in ("loan", "straight-line"):
            return 1
        regular = p["premium_term"] > 0 if "premium_term" in p else self.start > 0 or not self.is_annuity
        between = 12 // p.get("premium_frequency", 1) if regular else 12
        return math.gcd(between, 12 // p.get("frequency", 1), self.end % 12)

    def outcomes(self):
        """For each month of death, and for outliving the term: (chance, PV benefits, PV of premiums)."""
        p, step = self.p, self.step()
        advance = self.is_annuity and p["timing"] == "advance"
        coming = [each for each in self.payments() if each[1] and self.to_come(each[0], advance)]
        living, certain = {}, [each for each in coming if each[3] is not None]
        for month, amount, to_the_living, _ in coming:
            living[month] = living.get(month, 0) + to_the_living * amount * self.worth(month / 12)
        refund_until = 0
        if p.get("refund_premiums"):
            refund_until = self.start if self.is_annuity else self.end
        benefits = premiums = 0.0
        held = [self.held(month) for month in range(self.passed, self.end + 1)] + [0.0]
        for month in range(self.passed, self.end + 1):
            benefits += living.get(month, 0)
            if self.to_come(month, True):
                premiums += self.premiums.get(month, 0) * self.worth(month / 12)
            if month < self.end and (month % step == 0 or month == self.passed):
                opens = self.now if month == self.passed else max(month / 12, self.now)
                years = max((month - month % step + step) / 12 - opens, 0)
                benefits += p.get("rider", 0) * years * self.claim_worth(month - month % step)
            chance = held[month - self.passed] - held[month - self.passed + 1]
            if month == self.end:
                yield chance, benefits, premiums
            elif chance:
                after = sum(a * self.worth(m / 12) for m, a, _, since in certain if m > month >= since)
                paid = (
                    sum(each for m, each in self.premiums.items() if m <= month)
                    if month < refund_until
                    else 0
                )
                worth = self.claim_worth(month)
                yield chance, benefits + self.cover(month) * worth + after, premiums - paid * worth

    def after_death(self, died):
        """The value of what is left to pay for a life that died in that month of the policy."""
        advance = self.is_annuity and self.p["timing"] == "advance"
        return sum(
            amount * self.worth(month / 12)
            for month, amount, _, since in self.payments()
            if since is not None and died >= since and self.to_come(month, advance)
        )


def net_premium(policy, interest, **conventions):
    outcomes = list(Plain(policy, interest, **conventions).outcomes())
    return sum(c * b for c, b, _ in outcomes) / sum(c * a for c, _, a in outcomes)


def reserve_and_variance(policy, premium, interest, as_of, **conventions):
    losses = [(c, b - premium * a) for c, b, a in Plain(policy, interest, as_of, **conventions).outcomes()]
    mean = sum(c * loss for c, loss in losses)
    return mean, sum(c * (loss - mean) ** 2 for c, loss in losses)
