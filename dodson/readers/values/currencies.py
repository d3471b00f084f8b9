"""The codes of currencies, from ISO 4217, with some that have been withdrawn."""

import re
from collections.abc import Iterable

CURRENCY_CODES = frozenset(
    """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD
    CDF CHF CLF CLP CNY COP CRC CUP CVE CYP CZK DEM DJF DKK DOP DZD EEK EGP ERN ETB EUR FJD FKP FRF GBP GEL
    GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW
    KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR MWK MXN MYR MZN
    NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR ROL RON RSD RUB RWF SAR SBD SCR SDG SEK SGD
    SHP SIT SKK SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRL TRY TTD TWD TZS UAH UGX USD UYU UZS
    VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMW ZWG""".split()  # noqa: SIM905
)
_AMOUNTS_IN = r"(?:amounts|figures|sums|values|montants)(?: \w+){0,2} (?:in|en)"
_OF_AMOUNTS = rf"(?i:{_AMOUNTS_IN}|currency ?:|devise ?:) ?([A-Z]{{3}})\b"
_PER = r"\b(?i:per|pour|for) (?:1 |one |un )?([A-Z]{3}|(?i:euro))\b"


def currency_in(header: str) -> str | None:
    """The code that a header gives in brackets, as it is written.

    >>> currency_in("Sum assured (USD)"), currency_in("Sum assured (ths)")
    ('USD', None)
    """
    return next(
        (code for code in re.findall(r"[(\[](\w{3})[)\]]", header) if code.upper() in CURRENCY_CODES), None
    )


def currency_of_amounts(titles: Iterable[str]) -> str | None:
    """
    >>> currency_of_amounts(["Tokyo. All amounts in JPY"]), currency_of_amounts(["Sold in ALL areas"])
    ('JPY', None)
    """
    said = (code for title in titles for code in re.findall(_OF_AMOUNTS, title))
    return next((code for code in said if code in CURRENCY_CODES), None)


def currency_after_per(text: str) -> str | None:
    """
    >>> currency_after_per("Units of currency per 1 EGP"), currency_after_per("Rates per euro")
    ('EGP', 'EUR')
    """
    said = (word.upper()[:3] for word in re.findall(_PER, text))
    return next((code for code in said if code in CURRENCY_CODES), None)
