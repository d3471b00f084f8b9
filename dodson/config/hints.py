"""What to tell a reader where a file is ambiguous."""

from typing import Literal

from dodson.config.section import Section, Year

Kind = Literal[
    "mortality", "exposure", "improvement", "returns", "inflation", "curve", "policies", "premium_rates"
]


class Hints(Section):
    """Needed only where the file itself does not say."""

    country: str | None = None
    """Which country to take from a file that holds several."""
    last_year: Year | None = None
    """Leave out later years, such as a publisher's own projections."""
