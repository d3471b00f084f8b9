"""`dodson check --draft`: the section of the config that a file needs."""

import glob
import re
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dodson.config.plans import PolicyContext


def drafted(
    path: Path,
    name: str,
    workspace: Path,
    source: str | None,
    settings: dict[str, Any],
    context: "PolicyContext | None",
) -> str:
    """`name` is what the user calls the file, and `settings` are those that are given already."""
    from dodson.config.plans import PolicyContext
    from dodson.config.section import parse
    from dodson.config.sources import SourceConfig
    from dodson.errors import printable
    from dodson.readers.drafting.attempts import draft_of

    config = parse(SourceConfig, {"files": _pattern(path, workspace, settings["kind"])} | settings, "--set ")
    draft = draft_of(path, name, config, context or PolicyContext())
    read = [f"#   {printable(each)}" for each in draft.decisions if not each.startswith("The header is")]
    opening = ["# How the file is read, with the first answer to any open question:", *read] if read else []
    return "\n".join([*opening, draft.section(source or config.kind)])


def _pattern(path: Path, workspace: Path, kind: str) -> str:
    """Every file of its folder under the inbox, so that later ones are found too."""
    inbox, place = (workspace / "inbox").absolute(), path.absolute()
    if not place.is_relative_to(inbox):
        return f"{kind}/*"
    within = PurePosixPath(glob.escape(place.relative_to(inbox).as_posix()))
    return f"{within.parent}/*" if within.parent.name else re.sub(r"\d[\d_-]{3,}", "*", within.name)
