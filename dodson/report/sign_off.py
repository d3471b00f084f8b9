"""Whether the figures have been signed, and the valuation date's closes."""

from dodson.config.root import Config
from dodson.report.content import Frame, Frames, Listing, RunFacts
from dodson.report.figures import instant

_LINE = "\n" + "_" * 40


def currency_of(config: Config, frames: Frames) -> str | None:
    """The reporting currency, or else the one that the policies state."""
    if config.currency:
        return config.currency.reporting
    stated = set(frames["currencies"]["currency"]) if "currencies" in frames else set()
    return stated.pop() if len(stated) == 1 else None


def statement(run: RunFacts) -> str:
    if (close := run.close) is None:
        return (
            f"These figures are not signed. To sign them, close the date: dodson close {run.as_of} --by NAME"
        )
    signed = f"{run.as_of} was closed by {close.person} on {instant(close.logged_at)} UTC"
    if close.run_id == run.run_id and run.outdated:
        return f"{signed}, on this run. But {run.outdated_notice}."
    if close.run_id == run.run_id:
        return f"{signed}, on this run. Its figures are the ones that count for that date."
    return f"{signed}, on run {close.run_id}. That run's figures count, and these are not signed."


def particulars(run: RunFacts, config: Config, frames: Frames) -> Listing:
    own = run.close if run.standing == "Closed" else None
    facts = {
        "Company": config.company and config.company.name,
        "Valuation date": run.as_of,
        "Currency": currency_of(config, frames) or "Not stated",
        "Run": run.run_id,
        "Standing": run.standing,
        "Closed by": own and own.person,
        "Closed on (UTC)": own and instant(own.logged_at),
        "Note": own and own.reason,
    }
    rows = [row for row in facts.items() if row[1]]
    rows += [("Signature", _LINE), ("Date", _LINE)] if own else []
    return Listing("Sign-off", Frame(("item", "value"), rows), note=statement(run))


def history(run: RunFacts) -> Listing:
    """Shown only if there is more to it than one close."""
    actions = {"close": "Closed", "reopen": "Reopened"}
    rows = [
        (instant(each.logged_at), actions[each.action], each.person, each.run_id, each.reason)
        for each in run.log
    ]
    frame = Frame(("when (UTC)", "action", "by", "run", "reason"), rows if len(rows) > 1 else [])
    return Listing("Closes of this date", frame, sheet="Sign-off")
