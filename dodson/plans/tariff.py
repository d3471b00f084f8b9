"""Office premiums from a table of premium rates."""

import numpy as np
import pandas as pd

from dodson.errors import DodsonError
from dodson.plans.policy_book import Book
from dodson.vocabulary import PRODUCTS, SEXES

_NO_VALUE = 999


def with_tariff(book: Book, rates: pd.DataFrame, decimals: int) -> Book:
    """Fill in blank office premiums from rates for each instalment, by issue age and term."""
    terms = book.terms
    # A term that is not whole years matches no rate.
    years = np.where(book.term_months % 12 > 0, _NO_VALUE - 1, book.term)
    policies = {"issue_age": terms.age, "term": years, "sex": terms.sex, "product": terms.product}
    words = {"sex": SEXES, "product": PRODUCTS}
    wanted, offered = np.zeros(len(book)), np.zeros(len(rates))
    for key, values in policies.items():
        if key in rates and rates[key].notna().any():
            given = (
                pd.Index(words[key]).get_indexer(pd.Index(rates[key]))
                if key in words
                else rates[key].to_numpy(float)
            )
            wanted = (_NO_VALUE + 1) * wanted + np.nan_to_num(values, nan=_NO_VALUE)
            offered = (_NO_VALUE + 1) * offered + np.nan_to_num(given, nan=_NO_VALUE)
    if not pd.Index(offered).is_unique:
        raise DodsonError(
            "The premium rates give more than one rate for the same age, term, sex and product."
        )
    rate = np.append(rates["rate"], np.nan)[pd.Index(offered).get_indexer(pd.Index(wanted))]
    yearly = np.round(book.sum_assured * rate, decimals) * (12 // terms.premium_months)
    stated = book.office_premium
    premium = np.where(np.isnan(stated) & (book.sum_assured > 0), yearly, stated)
    return book.with_columns(premium=premium)
