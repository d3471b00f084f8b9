"""The report as one HTML file, with no script and nothing loaded from outside."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from dodson.config.root import Config
from dodson.report import evidence, figures, headline
from dodson.report.content import Frames, RunFacts
from dodson.report.outline import sections
from dodson.report.plot import WIDTH

_SHOWN_ROWS, _SHOWN_CONCERNS = 200, 6


def report_page(run: RunFacts, config: Config, frames: Frames) -> str:
    if run.error is None:
        concerns = headline.needs_attention(frames)
        opening = {
            "cards": headline.cards(frames),
            "concerns": concerns[:_SHOWN_CONCERNS],
            "more_concerns": len(concerns[_SHOWN_CONCERNS:]) + frames["warnings"].more,
            "listing": headline.liabilities(frames),
        }
    else:
        opening = {"listing": evidence.faults(frames)}
    return _template().render(
        opening, run=run, currency=config.currency, sections=sections(run, config, frames)
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"heading": figures.heading, "shown": figures.shown}
    environment.tests["figure"] = figures.is_number
    environment.globals |= {"chart_width": WIDTH, "shown_rows": _SHOWN_ROWS}
    return environment.get_template("report.html")
