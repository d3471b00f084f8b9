"""The units of time that a header names, in English, French or Arabic."""

import re

from dodson.readers.values.text import bare_words

_LENGTHS = {
    "years": r"\b(years?|yrs?|ans?|annees?|(بال)?(سنه|سنوات|سنين|اعوام))\b",
    "months": r"months\b|\b(month|monthly|mths?|mos?|m|mois|mensuel\w*|(بال)?(شهر|اشهر|شهور))\b"
    r"|\b(monaten?|meses|mesi|maanden)\b",
    "quarters": r"\b(quarters?|qtrs?|trimestres?|semestres?)\b",
    "weeks": r"\b(weeks?|wks?|semaines?|(بال)?(اسبوع|اسابيع))\b",
    "days": r"\b(days|jours|(بال)?ايام)\b|\b(day|jour|باليوم)$",
}
_PER = r"\b(per|a|par|each|في|لكل|كل) "
_FREQUENCIES = {
    "half-yearly": r"half ?year|semi ?annu|semestr|نصف سنوي",
    "quarterly": r"quarter|\bq(tr|tly|trly)\b|trimestr|ربع سنوي|\bفصلي",
    "yearly": rf"annual|annuel|yearly|\b(p ?a|ape)\b|{_PER}(year|annum|an|سنه)\b|سنوي",
    "monthly": r"month(?! end)|\b(mth|mthly|mly|mo|p ?c?m|mois|mens|mtl)\b|mensu|شهري|\bشهر\b"
    r"|mensil|monat|maand",
    "weekly": r"week|\bwk\b|hebdo|semaine|اسبوع",
    "daily": rf"daily|{_PER}(day|jour)\b|journali|يومي",
    "per-instalment": r"modal|install?ment|fractionn|periodi[cq]|quittance",
}
_NOUNS = {
    "premium": "premiums?|primes?|cotisations?|قسط|اقساط",
    "annuity": "annuity|annuities|pensions?|rentes?|معاش|معاشات",
    "term": "terms?|maturity|maturities|tenors?|durees?|maturites?|echeances?|مده|مدد|اجل|اجال",
}
_LINKS = "are|is|amounts?|shown|stated|given|quoted|expressed|in|as|sont|est|exprimee?s?|en|استحقاق"
_UNIT = (
    r"(?:per|par|a) (?:month|mois|quarter|trimestre|week)|monthly|quarterly|weekly|half yearly|months|mois"
    r"|days|jours|weeks|(?:mensuel|trimestriel|semestriel)\w*"
    r"|(?:ربع |نصف )سنوي\w*|شهري\w*|بال(?:اشهر|شهور|ايام)"
)
_REPORT = "report|extract|return|statement|listing|series|update|averages?"


def length_in(header: str) -> str | None:
    """
    >>> length_in("Durée (mois)"), length_in("TERM_MONTHS"), length_in("Age next birthday")
    ('months', 'months', None)
    """
    return _first(_LENGTHS, re.sub(r"(?i)month[ _-]end|\(m\)(?=.)", "", header))


def frequency_in(header: str) -> str | None:
    """
    >>> frequency_in("premium (monthly)"), frequency_in("القسط نصف السنوي"), frequency_in("Annual premium")
    ('monthly', 'half-yearly', 'yearly')
    """
    return _first(_FREQUENCIES, header)


def said_beside(column: str, title: str) -> str:
    """The words in which a title or a note gives the unit of a book's column, or of a curve's terms.

    >>> said_beside("premium", "All premiums are monthly"), said_beside("premium", "Monthly premium report")
    ('monthly', '')
    """
    if column not in _NOUNS:
        return ""
    noun = _NOUNS[column]
    for phrase in re.split(r"[,;.]", title):
        words = bare_words(phrase)
        if found := re.search(
            rf"\b(?:{noun}) (?:(?:{_LINKS}) )*({_UNIT})\b(?! (?:end|data|{_REPORT}))", words
        ):
            return found[1]
        if found := re.search(rf"\b({_UNIT}) (?:{noun})$", words):
            return found[1]
    return ""


def _first(patterns: dict[str, str], header: str) -> str | None:
    words = bare_words(header)
    return next((unit for unit, pattern in patterns.items() if re.search(pattern, words)), None)
