"""The five built-in plans, which every other plan starts from, and the terms that fit each."""

from typing import NamedTuple

from dodson.vocabulary import PRODUCTS


class Product(NamedTuple):
    covers_death: bool = False
    matures: bool = False
    pays_annuity: bool = False
    has_cash_value: bool = True


BUILT_IN = {
    "term": Product(covers_death=True, has_cash_value=False),
    "whole_life": Product(covers_death=True),
    "endowment": Product(covers_death=True, matures=True),
    "pure_endowment": Product(matures=True),
    "annuity": Product(pays_annuity=True),
}

_COVERING = tuple(name for name in PRODUCTS if BUILT_IN[name].covers_death)
_MATURING = tuple(name for name in PRODUCTS if BUILT_IN[name].matures)
_ASSURANCES = tuple(name for name in PRODUCTS if not BUILT_IN[name].pays_annuity)
_WITH_A_TERM = tuple(name for name in _ASSURANCES if name != "whole_life")

FITS: dict[str, tuple[tuple[str, ...], str]] = {
    "annuity": (("annuity",), "An assurance pays no annuity"),
    "sum_assured": (_ASSURANCES, "An annuity has no sum assured"),
    "maturity_benefit": (_MATURING, "This product pays nothing at maturity"),
    "maturity_share": (_MATURING, "This product pays nothing at maturity"),
    "maturity": (_MATURING, "This product has no maturity benefit to make certain"),
    "bonus": (_ASSURANCES, "An annuity has no sum for a bonus to be paid with"),
    "cover": (_COVERING, "This product has no death cover to shape"),
    "survival_benefits": (_ASSURANCES, "An annuity has no sum assured to pay survival benefits from"),
    "income_on_death": (_WITH_A_TERM, "An income on death needs a sum assured, and a term to run to"),
    "guarantee": (("annuity",), "Only an annuity has a guarantee"),
    "surrender_values": (_ASSURANCES, "An annuity has no sum assured for a surrender scale to apply to"),
}
"""For each term, the products that can have it, and why no other can."""
FALLING_COVER_NEEDS_TERM = "Cover that falls to nothing needs a term, which whole life lacks"
