"""The report as one HTML file, with no script and nothing loaded from outside."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from dodson.config.root import Config
from dodson.report import evidence, figures, headline, layout, sign_off
from dodson.report.attention import needs_attention
from dodson.report.content import Frames, RunFacts
from dodson.report.outline import sections
from dodson.report.plot import WIDTH, Chart

_SHOWN_ROWS, _SHOWN_CONCERNS = 200, 12


def report_page(run: RunFacts, config: Config, frames: Frames) -> str:
    if run.error is None:
        concerns = needs_attention(run, config, frames)
        opening = {
            "currency": sign_off.currency_of(config, frames),
            "cards": headline.cards(run, config, frames),
            "concerns": concerns[:_SHOWN_CONCERNS],
            "more_concerns": len(concerns[_SHOWN_CONCERNS:]),
            "listings": headline.liabilities(run, frames),
            "statement": sign_off.statement(run),
            "history": sign_off.history(run),
        }
    else:
        opening = {"listings": [evidence.faults(frames)]}
    return _template().render(
        opening, run=run, company=config.company, sections=sections(run, config, frames)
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
    environment.tests["chart"] = lambda item: isinstance(item, Chart)
    environment.globals |= {"rows_of": layout.rows_of, "pieces_of": layout.pieces_of}
    environment.globals["longest_unbroken"] = layout.LONGEST_UNBROKEN
    environment.globals |= {"chart_width": WIDTH, "shown_rows": _SHOWN_ROWS}
    return environment.get_template("report.html")
