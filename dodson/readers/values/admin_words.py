"""What an admin system's headers and codes usually mean. These are only ever offered, and never assumed."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from dodson.readers.values.text import bare_words, key_of, lexicon, words_of

_ABBREVIATIONS = lexicon(
    {
        "policy": "pol, plcy, contract, cert, certificate",
        "number": "no, num, nbr, nr, nb, ref, reference, id, key",
        "date": "dt, dte, dat",
        "birth date": "dob, birthdate, bdate",
        "birth": "born, brth",
        "issue": (
            "iss, issued, comm, commence, commencement, incep, incept, inception, start, eff, "
            "effective, entry"
        ),
        "issue date": "doc, rcd",
        "exit": "termination, terminated, cancel, cancellation, off, leaving",
        "sex": "gender, gndr, sx",
        "exit date": "dod",
        "instalment": "inst, instal, installment",
        "guarantee": "gtee, gte, guar, gtd",
        "timing": "advarr",
        "status": "stat, sts, st",
        "premium": "prem, prm, prems, premiums, contribution",
        "premium term": "ppt",
        "payment": "pay, paying, pymt, pmt, paymt",
        "frequency": "freq, frq, mode, mop",
        "term": "trm, period",
        "months": "month, mth, mths, mos, mnths, monthly, pm, m",
        "years": "year, yr, yrs, y",
        "annual": "ann, yearly, annualised, annualized, pa",
        "sum assured": "sa, si, bsa, sumass, sumassured, face",
        "assured": "ass, assd, insured, ins",
        "deferment": "defer, deferral, deferred, def",
        "duration": "dur, durationif",
        "annuity": "anty, pension",
        "bonus": "bonuses, bon",
        "currency": "ccy, cur, curr, crncy",
        "product": "prod",
        "second": "spouse, joint, partner, 2, 2nd",
        "surrender value": "sv, csv",
        "reinsured": "ri, reins, reinsurance, ceded",
        "extra mortality": "em",
        "count": "cnt, pols, policies",
        # These add nothing.
        "": """code, cd, amt, amount, of, at, the, basic, base, current, life, client, risk, pct, percent,
            bal, balance, type, flag, ind, egp, usd, eur, gbp, 1""",
    }
)
# Tried in this order, on a header's words once they are spelt out.
_HEADERS = {
    "second_birth_date": r"(?=.*second).*birth.*",
    "second_sex": r"(?=.*second).*sex.*",
    "second_issue_age": r"(?=.*second).*\bage\b.*",
    "birth_date": r"(\w+ )?(birth date|date birth)",
    "issue_date": r"(policy |cover )?(issue date|date issue)",
    "exit_date": r"(policy )?((exit|status|status change) date|date exit)",
    "issue_age": r"issue age|age issue",
    "policy_id": r"policy( number)?",
    "sex": r"(\w+ )?sex",
    "status": r"(policy |record )?status( desc| description| name)?",
    "premium_term": r"(premium|payment|premium payment) (term( years| months)?|years)",
    "premium_frequency": r"(premium |premium payment |billing )frequency",
    "frequency": r"(annuity |annuity payment |payment )?frequency",
    "deferment": r"deferment( term)?( years| months)?",
    "duration_months": r"duration months|months in force",
    "duration": r"duration( years)?",
    "term_months": r"(policy |benefit |cover )?term months",
    "term": r"(policy |benefit |cover )?term( years)?",
    "sum_assured": r"sum assured( value)?",
    "premium": (
        r"((modal|annual|gross|office|months|instalment|regular) )*premium( annual|"
        r" months)?"
    ),
    "annuity": r"((annual|months) )?annuity( annual| months| payment)?",
    "timing": r"(annuity |payment )?timing|adv arr|advance arrears",
    "guarantee": r"(guarantee|guaranteed|certain)( term)?( years| months)?",
    "reversion": r"(reversion|reversionary|survivor|second)( share)?",
    "escalation": r"(escalation|esc|cola|indexation)( rate)?",
    "bonus": r"((accrued|vested|declared|attaching|reversionary|accumulated|acc|total) )*bonus",
    "loan": r"(policy |outstanding )?loan( outstanding)?",
    "surrender_value": r"(cash )?surrender value|cash value",
    "reinsured": r"reinsured( share)?",
    "extra_mortality": r"extra (mortality|mort)",
    "currency": r"(policy )?currency( name)?",
    "plan": r"plan( number)?|product( number)?|table",
    "count": r"((init|policy|number) )?count( if)?",
}
_SLIP_OF_A_LETTER = 0.9
_DESCRIPTIVE = (
    r"name|surname|address|city|town|post|zip|phone|mobile|tel|e ?mail|agent|agency|broker|adviser|advisor"
    r"|branch|region|channel|notes?|comments?|remarks?|description|descr?|cause|source|national|nid|passport"
    r"|customer|employee|member|claimant|issuer|user|updated|created"
)
# Even the name of one of these shows that a policy has it.
_BEARS_ON_A_FIGURE = (
    r"status|currency|second|rider|reinsure[dr]|treaty|plan|product|benefit|cover|option|sex|frequency|bonus"
    r"|smoker|class|rating|exit|reason|fund"
)
_CODES = {
    "status": lexicon(
        {
            "active": "if, inf, inforce, act, a, pp, premium paying, live",
            "paid_up": "pu, pup, rpu, paid up, reduced",
            "died": "d, dt, dth, dec, dcd, death claim",
            "surrendered": "s, su, sur, surr, srd",
            "lapsed": "l, la, lap, lps, lp",
            "matured": "m, mt, ma, mat, mtd, exp, expired",
        }
    ),
    "frequency": lexicon(
        {
            "12": "m, mly, mth, mon, mo",
            "4": "q, qly, qtr, qr",
            "2": "h, hy, hly, sa, semi",
            "1": "a, y, yly, ann, yr, an",
        }
    ),
    "timing": lexicon({"advance": "adv, ad", "arrears": "arr, ar"}),
}
_PRODUCTS = {
    "annuity": r"ann|pens|rente",
    "pure_endowment": r"pure|^pe\b",
    "whole_life": r"whole|^wh?l",
    "endowment": r"end|edw|mix|sav",
    "term": r"term|trm|credit|^ta|^tm|^t\d",
}


def likely_columns(headers: Iterable[str], known: Collection[str] = ()) -> dict[str, str]:
    """The header of each column of a book that is not yet `known`, where just one suggests it.

    >>> likely_columns(["RISK_COMM_DT", "PREM_TERM", "ADB_SA"])
    {'issue_date': 'RISK_COMM_DT', 'premium_term': 'PREM_TERM'}
    """
    claims: dict[str, list[str]] = {}
    for header in headers:
        bare = re.sub(r"[(\[].*?[)\]]", "", header)
        words = _spelt_out(bare)
        spelt_out = (name for name, form in _HEADERS.items() if re.fullmatch(form, words))
        misspelt = get_close_matches("_".join(words_of(bare)), _HEADERS, 1, _SLIP_OF_A_LETTER)
        if name := next(spelt_out, None) or next(iter(misspelt), None):
            claims.setdefault(name, []).append(header)
    return {name: found[0] for name, found in claims.items() if len(found) == 1 and name not in known}


def _spelt_out(header: str) -> str:
    return " ".join(filter(None, (_ABBREVIATIONS.get(word, word) for word in words_of(header))))


def is_descriptive(header: str) -> bool:
    """Whether it names, numbers or describes a row, and so can change no figure.

    >>> is_descriptive("CLAIM_NO"), is_descriptive("Agent name"), is_descriptive("RIDER_NAME")
    (True, True, False)
    """
    if re.search(rf"\b({_BEARS_ON_A_FIGURE})\b", _spelt_out(header)):
        return False
    words = bare_words(header)
    is_an_id = re.search(r"\b(id|no|number|ref|reference)$|^policy$", words)
    return bool(is_an_id or re.search(rf"\b({_DESCRIPTIVE})( code| cd)?$", words))


def likely_meaning(column: str, code: str) -> str | None:
    """
    >>> likely_meaning("status", "PUP"), likely_meaning("premium_frequency", "Q"), likely_meaning("sex", "1")
    ('paid_up', '4', None)
    """
    if column == "product":
        return next((name for name, form in _PRODUCTS.items() if re.search(form, bare_words(code))), None)
    return _CODES.get(column.removeprefix("premium_"), {}).get(key_of(code))
