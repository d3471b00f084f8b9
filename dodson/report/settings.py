"""The config's settings in words."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from dodson.config.bases import Expenses, Shock
from dodson.mortality.family.models import MODELS
from dodson.report.figures import heading

DEFAULT = " (default)"

_LABELS = {
    "table": "Mortality table",
    "table_in_payment": "Table for annuities in payment",
    "scale": "Share of the table's rates",
    "period": "Calendar year of the rates",
    "age_shift": "Years added to the age",
    "select": "Select rates, where the table has them",
    "inflation": "Inflation of indexed annuities",
    "death_timing": "Death claims are paid",
    "within_year": "Deaths within a year",
    "curve_interpolation": "Between a curve's terms",
    "lapse": "Yearly lapse rate",
    "premiums": "Premium credited",
    "zillmer": "Zillmer adjustment",
    "zillmer_on": "Zillmer is a share of",
    "floor": "Least reserve for a policy",
    "Expenses.initial": "Initial expense for each policy",
    "Expenses.renewal": "Renewal expense, a year",
    "Expenses.maintenance": "Maintenance expense, a year",
    "Expenses.initial_per_sum": "Initial expense, of the sum assured",
    "Expenses.maintenance_per_sum": "Maintenance, of the sum assured",
    "Expenses.inflation": "Inflation of expenses",
    "Expenses.base_date": "Expenses are at the prices of",
    "Expenses.premium": "Expense, of each premium",
    "Expenses.claim": "Expense, of each claim",
    "Expenses.commission": "Commission",
    "BookConfig.inflation": "Source of past inflation",
    "pricing": "Pricing basis",
    "valuation": "Valuation bases",
    "new_business": "Values policies not yet started",
    "movements_from": "Movements start from",
    "soa": "Number in the SOA's library",
    "improvement_soa": "Improvement scale in the SOA's library",
    "StudyConfig.lapse": "Lapse rate",
    "CollectiveConfig.period": "Period",
    "guarantee": "Years guaranteed",
    "where": "Takes the rows that hold",
    "size_sd": "Standard deviation of a claim",
    "max_age_days": "Oldest file or rate, in days",
    "long_term_rate": "Long-term rate of improvement",
    "level_sd": "Prior deviation of the level",
    "slope_sd": "Prior deviation of the slope",
    "OwnExperience.where": "Takes the policies where",
    "Modules.currency": "Currency risk",
    "Modules.default": "Default risk",
    "Ifrs17Config.portfolio": "Portfolios are named by",
    "Ifrs17Config.profitability": "Profitability is stated by",
    "leave_out": "Leaves out the policies where",
    "mcr_floor": "Absolute floor of the MCR",
    "of_reserves": "Share of the reserves",
    "of_capital_at_risk": "Share of the capital at risk",
    "max_rejected": "Faulty rows allowed",
}
# By key and value. Any other of Dodson's own words is shown with spaces for its dashes.
_MEANINGS: dict[tuple[str, str | None], str] = {
    ("table_in_payment", None): "The same",
    ("period", None): "Those that each life passes through",
    ("base_date", None): "The valuation date",
    ("premiums", None): "Net premium of the pricing basis, with no expenses",
    ("premiums", "net"): "Net premium of the pricing basis, with no expenses",
    ("premiums", "net-revalued"): "Net premium of this basis, with no expenses",
    ("premiums", "gross"): "Gross premium of the pricing basis",
    ("premiums", "office"): "Office premium",
    ("projection", "annual"): "Year by year",
    ("projection", "monthly"): "Month by month",
    ("death_timing", "end-of-year"): "At the end of the policy year",
    ("death_timing", "mid-year"): "In the middle of the policy year",
    ("death_timing", "start-of-month"): "At the start of the month",
    ("death_timing", "mid-month"): "In the middle of the month",
    ("death_timing", "end-of-month"): "At the end of the month",
    ("within_year", "uniform"): "Spread evenly",
    ("curve_interpolation", "log-linear"): "Constant forward rates",
    ("curve_interpolation", "step"): "The spot rate of the term before",
    ("method", "lee-carter"): "Lee-Carter",
    **{("projection", name): model.title for name, model in MODELS.items()},
    ("take", "as-of"): "The file for the valuation date",
    ("take", "latest"): "The last file by name",
    ("take", "all"): "All files",
}
_FRACTIONS = {
    *("interest", "inflation", "scale", "lapse", "zillmer", "initial_per_sum", "maintenance_per_sum"),
    *("claim", "Expenses.premium", "commission", "improvement", "confidence", "surrender_charge"),
    *("management_share", "band", "band_confidence", "participation", "buffer_target", "account_rate"),
    *("loading", "retention", "target", "reinsurer_loading", "precision", "guaranteed", "credited"),
    *("volatility", "drift", "risk_free", "cover", "loan_rate", "escalation", "survival_benefits"),
    *("maturity_share", "income_on_death", "rate", "premium_steps", "surrender_values", "reversion"),
    *("reinsured", "extra_mortality", "second_extra_mortality", "long_term_rate", "trend_weight"),
    *("of_reserves", "of_capital_at_risk", "curves", "cost_of_capital"),
}
_BY_POLICY_YEAR = ("commission", "cover", "premium_steps", "lapse")
_UNGROUPED = ("year", "period", "soa", "seed")
_KEYS = {"M": "males", "F": "females", "default": "other products"}


def in_words(
    section: BaseModel, keys: Collection[str] | None = None, blanks: bool = False
) -> Iterator[tuple[str, str]]:
    """A label and a value for each of a section's `keys`, by default all. One that was not set says so."""
    for key in type(section).model_fields if keys is None else keys:
        value, qualified = getattr(section, key), f"{type(section).__name__}.{key}"
        if isinstance(value, Expenses):
            yield from in_words(value, None if blanks else _given(value), blanks)
        elif not isinstance(value, BaseModel) and (blanks or value not in (None, (), {})):
            text = _text(section, key, value, not _FRACTIONS.isdisjoint((key, qualified)))
            label = _LABELS.get(qualified) or _LABELS.get(key) or heading(key)
            yield label, text if key in section.model_fields_set else text + DEFAULT


def as_prose(section: BaseModel, keys: Collection[str] | None = None) -> str:
    return " ".join(f"{label}: {text}." for label, text in in_words(section, keys))


def as_set(section: BaseModel, *but: str) -> str:
    return as_prose(section, [key for key in _given(section) if key not in but])


def shock_in_words(shock: Shock) -> str:
    """
    >>> shock_in_words(Shock(mortality=0.5, interest=-0.01))
    'Mortality +50%, interest −1 point'
    """
    changes = []
    for name, size in shock:
        if size:
            points = " point" if abs(size) == 0.01 else " points"
            changes.append(f"{name} {100 * size:+g}{points if name in ('interest', 'inflation') else '%'}")
    return heading(", ".join(changes).replace("-", "−") or "no change")


def projection_in_words(name: str) -> str:
    return _own_word("projection", name)


def plain_number(number: float | None) -> str:
    """
    >>> plain_number(2.7e-6), plain_number(4_000_000.0)
    ('0.0000027', '4,000,000')
    """
    return f"{Decimal(repr(number or 0)).normalize():,f}"


def _given(section: BaseModel) -> list[str]:
    return [key for key in type(section).model_fields if key in section.model_fields_set]


def _text(section: BaseModel, key: str, value: Any, is_fraction: bool) -> str:
    def text(part: Any) -> str:
        return _text(section, key, part, is_fraction)

    if isinstance(value, BaseModel):
        return as_prose(value).removesuffix(".")
    if isinstance(value, dict):
        return ", ".join(f"{text(each)} {_for(key, name)}" for name, each in value.items())
    if isinstance(value, tuple):
        listed = ", ".join(map(text, value))
        by_year = key in _BY_POLICY_YEAR and len(value) > 1
        return f"{listed} by policy year, the last going on" if by_year else listed
    if value is None or value in _own_words(type(section).model_fields[key].annotation):
        return _own_word(key, value)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float) and not any(word in key for word in _UNGROUPED):
        return f"{100 * value:.10g}%" if is_fraction else plain_number(value)
    return (
        f"From source {value}" if key in ("interest", "inflation") and isinstance(value, str) else str(value)
    )


def _own_word(key: str, value: str | None) -> str:
    return _MEANINGS.get((key, value)) or heading(str(value).replace("-", " "))


def _for(key: str, name: Any) -> str:
    if key == "where":
        return f"in {name}"
    if isinstance(name, int):
        return f"at anniversary {name}"
    return f"for {_KEYS.get(name) or (heading(name).lower() if key == 'table' else name)}"


def _own_words(annotation: Any) -> list[str]:
    """Those that a key may take. Any other text is a name of the user's, and is shown as it is."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for part in get_args(annotation) for word in _own_words(part)]
