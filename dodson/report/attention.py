"""What a signer should look at first, with the most serious at the top."""

from collections.abc import Iterator
from typing import NamedTuple

from dodson.config.root import Config
from dodson.errors import PRIORITIES, Fault, Priority, by_cause, percent, some
from dodson.report.content import Frame, Frames, RunFacts
from dodson.report.figures import heading, shown

_OF_A_SOURCE = ("source", "dates", "parts", "rates")
_NAMED_IN_THE_TEXT = ("inbox", "config", "rows", "checks")
_OF_A_BOOK = (
    *("policies", "policy-movements", "totals", "reserves", "settlement", "experience", "longevity_costs"),
    *("ruin", "run-off", "stresses", "comparison"),
)
_NOUNS = dict.fromkeys(_OF_A_SOURCE, "Source") | dict.fromkeys(_OF_A_BOOK, "Book")


class Concern(NamedTuple):
    priority: Priority
    text: str


def needs_attention(run: RunFacts, config: Config, frames: Frames) -> list[Concern]:
    concerns = [
        *(Concern(priority, _placed(step, text)) for priority, step, text in messages(frames["concerns"])),
        *([Concern("high", f"{run.outdated_notice}.")] if run.outdated else []),
        *_ruin(frames),
        *_counted_twice(config),
        *_of_another_date(run, frames),
        *_negative_reserves(config, frames["negative_reserves"]),
        *_changed_policies(frames["policy_changes"]),
    ]
    return sorted(concerns, key=lambda concern: PRIORITIES.index(concern.priority))


def messages(warnings: Frame) -> Iterator[tuple[Priority, str, str]]:
    """A priority, a step and a message for each cause, however many rows it has."""
    for (priority, step), rows in warnings.by("priority", "step").items():
        places = rows.only("reason", "file", "line", "column", "value").rows
        faults = (Fault(reason.removesuffix("."), "", *place) for reason, *place in places)
        yield from ((priority, step, text.replace("\n  In ", " In ")) for text in by_cause(faults))


def subject_of(step: str) -> str:
    """
    >>> subject_of("policy-movements life"), subject_of("inbox")
    ('Book life', 'Inbox')
    """
    kind, _, names = step.removeprefix("screening ").partition(" ")
    noun = _NOUNS.get(kind) or heading(kind)
    return f"{noun} {names}".strip()


def _placed(step: str, text: str) -> str:
    return text if step.partition(" ")[0] in _NAMED_IN_THE_TEXT else f"{subject_of(step)}: {text}"


def _ruin(frames: Frames) -> Iterator[Concern]:
    one_year = [("within a year", row) for row in frames["ruin"] if row["method"] == "exact"]
    run_off = {row["book"]: ("over the annuities' run-off", row) for row in frames["run_off_ruin"]}
    for when, row in [*one_year, *run_off.values()]:
        if row["ruin_probability"] > row["target"]:
            needs = "" if row["required_capital"] is None else f", and needs {shown(row['required_capital'])}"
            yield Concern(
                "high",
                f"Book {row['book']}: the chance of ruin {when} is {percent(row['ruin_probability'])}, above "
                f"the target of {percent(row['target'])}. It has capital of {shown(row['capital'])}{needs}.",
            )


def _counted_twice(config: Config) -> Iterator[Concern]:
    for source in config.sources:
        books = [name for name, book in config.books.items() if book.source == source]
        if len(books) > 1:
            text = f"Books {some(books)} value the same policies, so totals over books repeat them."
            yield Concern("high", text)


def _of_another_date(run: RunFacts, frames: Frames) -> Iterator[Concern]:
    """Within `max_age_days`."""
    warned = {row["file"] for row in frames["concerns"] if row["step"].startswith("dates ")}
    for file, day in dict.fromkeys(map(tuple, frames["extracts"].rows)):
        if str(day) != run.as_of and file not in warned:
            yield Concern("medium", f"The policies of {file} are as they stood on {day}, not on {run.as_of}.")


def _negative_reserves(config: Config, rows: Frame) -> Iterator[Concern]:
    """A best estimate is meant to have them."""
    best_estimates = [section.basis for section in (config.solvency, config.ifrs17) if section]
    for row in (each for each in rows if each["basis"] not in best_estimates):
        policies = "1 policy has" if row["policies"] == 1 else f"{shown(row['policies'])} policies have"
        yield Concern(
            "medium",
            f"Book {row['book']}: {policies} a negative reserve on basis {row['basis']}, "
            f"{shown(row['reserve'])} in all, which lowers the total. The basis's floor can prevent that.",
        )


def _changed_policies(rows: Frame) -> Iterator[Concern]:
    """Those that vanished have a warning, and amounts change in the ordinary course."""
    for (book,), changes in rows.by("book").items():
        odd = [
            row for row in changes if row["change"] not in ("vanished", "sum_assured", "annuity", "premium")
        ]
        if listed := ", ".join(f"{heading(row['change']).lower()} ({shown(row['policies'])})" for row in odd):
            yield Concern("medium", f"Book {book}: policies differ from the last extract: {listed}.")
