"""The policies of a partition that IFRS 17 leaves out, or could follow only in part."""

from collections.abc import Iterator

import numpy as np

from dodson._arrays import Bools
from dodson.analyses.reconciliation import Reconciliation
from dodson.errors import Fault, note, unconfirmed
from dodson.ifrs17.grouping import Grouping
from dodson.ifrs17.groups import NO_GROUP
from dodson.ifrs17.measurement import Measurement
from dodson.vocabulary import ACTIVE, DIED, FUTURE, LAPSED, SURRENDERED


def policy_cautions(measured: Measurement) -> Iterator[Fault]:
    grouping, (book, _, valued) = measured.grouping, measured.portfolio.standing
    members = valued & (grouping.group != NO_GROUP)
    remarks = {
        "These are left out of IFRS 17, as the config asks, and must be measured elsewhere": valued
        & grouping.left_out,
        "Reinsurance held is not measured, so IFRS 17 is gross for these": members
        & (book.number("reinsured") > 0),
        (
            "These were issued before the opening date, but were not in its extract, so they are new "
            "contracts"
        ): grouping.new & grouping.reported_late,
    }
    yield from (note(f"{what}: {book.named(chosen)}") for what, chosen in remarks.items() if chosen.any())
    cases = [
        (
            "IFRS 17 leaves out future bonuses, and takes these policies with a bonus to have no "
            "direct participation",
            members & (book.terms.bonus > 0),
            "If they have it, name them in ifrs17.leave_out, from the first run",
            "bonuses",
        ),
        (
            "These older policies were in no group at the opening date, so IFRS 17 has none of their "
            "payments in this period, and their value is a change in the estimates of their cohort's group",
            grouping.rejoined,
            "Value the opening date again, with them in its extract",
            "rejoined",
        ),
        (
            "These new contracts have no premium, so IFRS 17 takes their whole cost as a loss",
            grouping.new & ((book.terms.premium_end == 0) | (book.office_premium == 0)),
            "Give a single premium as `premium`, with premium_term = 0 and the status active",
            "no_premium",
        ),
        (
            "These new contracts are measured on this run's basis, since they are in a new segment or the "
            "opening basis cannot value them",
            measured.off_the_opening,
            "Check the rates that their groups would lock in",
            "new_basis",
        ),
        *_exits_with_no_value(measured),
        *(_corrections(grouping, measured.opening.matched) if measured.opening else ()),
    ]
    for what, chosen, fix, key in cases:
        if chosen.any():
            yield unconfirmed(f"{what}: {book.named(chosen)}", fix, f"ifrs17.{key}")
    if measured.opening and measured.unexplained.any():
        gone = measured.opening.valuation.contracts.book.named(measured.unexplained)
        problem = (
            "IFRS 17 would take these as surrendered at the end of the period, since they have gone, "
            "or their "
            f"count has fallen, with no exit in the extract: {gone}"
        )
        yield unconfirmed(
            problem, "Keep those that left in the extract, or deaths are missed", "ifrs17.exits"
        )


def _exits_with_no_value(measured: Measurement) -> Iterator[tuple[str, Bools, str, str]]:
    """A surrender value of 0 may mean that nothing was paid, or that nothing is left to pay."""
    grouping, (book, state, _) = measured.grouping, measured.portfolio.standing
    if "surrender_value" not in book.names:
        return
    is_followed = grouping.new.copy()
    if measured.opening:
        matched = measured.opening.matched
        is_followed |= np.append(matched.old.valued, False)[matched.place_before]
    chosen = is_followed & (grouping.group != NO_GROUP) & (book.number("surrender_value", np.nan) == 0)
    chosen &= book.has_cash_value | book.has_surrender_scale
    yield (
        "These lapsed with a surrender_value of 0, so IFRS 17 takes it that nothing was paid on them",
        chosen & (state == LAPSED),
        "If something was, give the amount, or leave the cell blank for Dodson's own value",
        "nil_lapses",
    )
    yield (
        "These were surrendered with a surrender_value of 0, so IFRS 17 takes Dodson's own value as paid",
        chosen & (state == SURRENDERED),
        "Give the amount that was paid, or the status lapsed if there was none",
        "nil_surrenders",
    )


def _corrections(grouping: Grouping, matched: Reconciliation) -> Iterator[tuple[str, Bools, str, str]]:
    """Payments are followed only for policies that were in force at the opening, or are new."""
    was, state_then, valued_then = matched.old
    now, state, valued = matched.new
    covered, before = ~grouping.left_out & ~grouping.new, matched.place_before
    left_by_then = ~np.isin(state_then, (ACTIVE, FUTURE)) & (~valued_then | (state_then == DIED))
    had_left = np.append(left_by_then, False)[before]
    yield (
        "These had left, and are in force again. IFRS 17 has none of their premiums, expenses or benefits "
        "since they left, takes back nothing that was paid, and treats their value as a change in estimates",
        covered & had_left & (state == ACTIVE) & valued,
        "Give the premiums and expenses in a source of kind ifrs17_actuals, and adjust the claims and "
        "annuity payments from your ledger",
        "reinstated",
    )
    has_left = ~np.isin(state, (ACTIVE, FUTURE)) & ~np.isnat(now.exit)
    is_restated = had_left & (np.append(state_then, FUTURE)[before] != state)
    left_unseen = (had_left | (before < 0)) & (now.exit > np.datetime64(was.as_of))
    left_unseen &= now.exit != np.append(was.exit, np.datetime64("NaT"))[before]
    yield (
        "These were not in force at the opening date, but the extract now shows a new or a different exit. "
        "IFRS 17 has no payment for it",
        covered & has_left & (is_restated | left_unseen),
        "Adjust the claims from your ledger",
        "late_exits",
    )
