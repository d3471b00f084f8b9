"""The sections that say what the run was made from: the quality of its data, and its inputs."""

from dataclasses import replace

from dodson.report.attention import subject_of
from dodson.report.content import Frame, Frames, Listing, RunFacts, Section
from dodson.report.figures import instant


def faults(frames: Frames) -> Listing:
    note = "A row with several faults is listed once for each."
    return Listing("Faults in the inputs", frames["rejected_rows"], note=note)


def data_quality(frames: Frames, run: RunFacts) -> Section:
    listings = [
        Listing("Checks", frames["checks"]),
        Listing("Your own checks", frames["own_checks"].in_words("severity")),
        Listing("Checks not met", _with_subjects(frames["failed_checks"].in_words("check", "severity"))),
        Listing("Rows that no source takes", frames["unclaimed_rows"]),
    ]
    if run.error is None:  # A failed run's report opens with them.
        listings.append(faults(frames))
    listings += [
        Listing("Warnings", _with_subjects(frames["warnings"].in_words("priority"))),
        Listing("Notes", _with_subjects(frames["notes"])),
        Listing("Audit samples", frames["samples"].in_words("design")),
    ]
    text = (
        "Every input and every result is checked. A policy row that is set aside is in none of the figures."
    )
    return Section("Data quality", text, listings=listings)


def _with_subjects(frame: Frame) -> Frame:
    """In place of the run's steps."""
    names = ["about" if name == "step" else name for name in frame.names]
    return replace(frame.mapped("step", subject_of), names=names)


def inputs(frames: Frames, run: RunFacts) -> Section:
    facts = [
        ("Run", run.run_id),
        ("Valuation date", run.as_of),
        ("Started (UTC)", instant(run.started_at)),
        ("Dodson", run.version),
        (
            "Libraries",
            ", ".join(f"{name.replace('_', ' ')} {version}" for name, version in run.libraries.items()),
        ),
        ("SHA-256 of dodson.toml", run.config_hash),
    ]
    listings = [
        Listing("Input files", frames["input_files"]),
        Listing("How each file was read", frames["readings"], detail=True),
        Listing("Run", Frame(("item", "value"), facts)),
    ]
    return Section(
        "Inputs",
        "The archive holds a copy of each file, and the run's folder a copy of the config.",
        listings=listings,
    )
