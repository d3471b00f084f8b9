"""What titles, headers and notes say of a table's conventions, in English, French or Arabic.

Patterns are matched on a text's `bare_words`. Under DOUBT stand the words that bear on a convention without
settling it.
"""

import re
from collections.abc import Iterable, Sequence

from dodson.readers.values.text import bare_words

DOUBT = "doubt"

_CONVERTED = r"(compound\w*|convertible|compos\w*|capitalis\w*|coupons?|\w*مركب\w*|\w*تركيب|رسمله|كوبون\w*)"
_COMPOUNDED = rf"({_CONVERTED}|comp|basis|pay\w*)"
_OF_RATES = rf"({_COMPOUNDED}|rates?|yields?|spot|zero|par|swaps?|forwards?|taux|عايد|سعر|معدل|فايده)"
_HALF_YEARLY = r"(semi ?annual\w*|half ?year\w*|twice a year|semestr\w*|نصف سنوي\w*)"
_CONTINUOUS = r"(continuous\w*|cont|continue?s?|continument|\w*مستمر\w*|باستمرار)"
_YEARLY = r"(?<!semi )(?<!half )(?<!نصف )(?<!ربع )(annual(ly)?|yearly|annuel\w*|سنوي\w*)"
_QUARTERLY = r"(quarterly|trimestr\w*|ربع سنوي\w*)"
_MONTHLY = r"(monthly|mensuel\w*|شهري\w*)"
_OTHER_FREQUENCY = rf"({_QUARTERLY}|{_MONTHLY}|weekly|daily|يومي\w*)"


def _beside(first: str, second: str) -> str:
    return rf"{first} {second}|{second} (\w+ )?{first}"


_PATTERNS = {
    "year_means": {
        "birth": r"years? of birth|birth (years?|cohorts?)|by (cohort|generation)s?|born in|yob"
        r"|cohort (\d+ x|life tables?|1\d{3}|20\d\d)|annees? de naissance|par (generation|cohorte)s?"
        r"|tables? (de mortalite )?des? generations?|(born|generation|cohorte|nee?s? en|مواليد|جيل) \d{4}"
        r"|(سنه|سنوات|عام) (ميلاد|ولاده)|حسب (جيل|اجيال|فوج|افواج)|(age|عمر|سن) (generations?|cohorte?s?)$",
        "calendar": r"calendar years?|period (\d+ x|life tables?)|annees? civiles?|du moment|سنه تقويميه",
        DOUBT: r"[ck]oh?ort\w*|genera(tion|cion|zion|tie)\w*|geburts ?jahr\w*|jahrgang\w*|geboortejaar"
        r"|ann?o (de|di) (nacimiento|nascimento|nascita)|\w*(جيل|اجيال|فوج|افواج)",
    },
    "age_means": {
        "reached-in-year": r"ages? (reached|attained) (in|during|within) (the |that |each )?(calendar )?year"
        r"|ages? atteints? (dans|durant|pendant|en cours d|au cours de) (l )?annee"
        r"|differences? de millesimes?|(عمر|سن) (\w+ ){0,3}\w*(بلغ|بلوغ)\w* (\w+ )?(خلال|في|اثناء) (سنه|عام)",
        "last-birthday": r"exact age|last birthday|completed years|ages? (exacts?|revolus?)|annees revolues",
        DOUBT: r"(ages?|عمر|سن) (\w+ ){0,3}(31 (st )?dec\w*|dec\w* 31|31 12|end of (the )?year|year end"
        r"|fin (d|de l) annee|نهايه (سنه|عام)|31 ديسمبر)",
    },
    "age_basis": {
        "last-birthday": r"alb|last birthday|age last|dernier anniversaire",
        "nearest-birthday": (
            r"anb|nearest (birthday|age)|age nearest|anniversaire le plus proche|"
            r"اقرب (عيد|سن)"
        ),
        "next-birthday": r"next birthday|age next|prochain anniversaire",
    },
    "exposure_means": {
        "central": r"central (exposures?|exposed|etr)|expositions? centrales?|تعرض مركزي",
        "initial": r"initial (exposures?|exposed|etr)|exposures? initial|expositions? initiales?"
        r"|تعرض (اولي|مبديي)",
    },
    "compounding": {
        "continuous": rf"{_beside(_CONTINUOUS, _OF_RATES)}|force of interest|nacc|^{_CONTINUOUS}$",
        "half-yearly": rf"{_beside(_HALF_YEARLY, _OF_RATES)}|bond equivalent|nacs|^{_HALF_YEARLY}$",
        "quarterly": rf"{_beside(_QUARTERLY, _CONVERTED)}|nacq",
        "monthly": rf"{_beside(_MONTHLY, _CONVERTED)}|nacm",
        "yearly": rf"{_beside(_YEARLY, f'({_COMPOUNDED}|effective)')}|taux actuariels?|naca",
        DOUBT: rf"{_HALF_YEARLY}|continuous\w*|continu|{_beside(_OTHER_FREQUENCY, _COMPOUNDED)}"
        rf"|(^|{_OF_RATES} )s a$|stetig\w*|kontinuierlich\w*|continu[ao]\w*|halbjahrlich\w*"
        r"|simple (interest|rates?)|interets? simples?|discount basis|per month|par mois|فايده بسيطه",
    },
    "quotes": {
        "spot": r"spot|zeros?|zc|au comptant|\w*فوري\w*|\w*صفري\w*",
        "forward": r"(forwards?|fwds?)(?! looking)|taux a terme|اجله|(سعر|معدل) اجل(?! استحقاق)",
        "par": r"par (yields?|rates?|curves?|bonds?|coupons?)|^par$|au pair|\w*تعادل\w*|\w*قيمه اسميه",
        "swap": r"swaps? (rates?|quotes?|yields?)|^(par )?swaps?$|taux (des? )?swaps?"
        r"|(سعر|اسعار|معدل|معدلات) (مبادل|مقايض)\w*",
        "discount-factor": r"discount factors?|facteurs? d actualisation|(معامل|معاملات|عامل) خصم",
        DOUBT: r"swaps?|ois|irs|yields? to maturity|ytm|constant maturity|redemption yields?"
        r"|factors?|facteurs?|prices?|prix|\w*(مبادل|مقايض)\w*",
    },
    "select": {
        "attained-age": r"q x (t t|1 1)",
        "issue-age": r"q x t(?! t)",
    },
}
# Where a curve came from, the rate that it tends to and how often it appears say nothing of its values.
_ASIDES = {
    "compounding": r"(published|updated|released|revised|publie\w*|mise?s? a jour|\w*نشر|تحدث) "
    rf"(on an? )?({_HALF_YEARLY}|{_OTHER_FREQUENCY}|{_CONTINUOUS})( basis)?",
    "quotes": r"((derived|bootstrapped|calculated|built|estimated|extracted) from|based on|fitted to"
    r"|a partir d|issue?s? d|مستخرج|مشتق).*|(ultimate|last liquid) forward"
    r"|forward ultime|taux a terme ultime",
}
# The notation of select rates lies in its brackets.
_NEEDS = {"select": r"\[\s*x"}


def said_of(convention: str, ranks: Iterable[Sequence[str]]) -> set[str]:
    """What the first rank of texts that settles a convention says of it; or else DOUBT, or nothing.

    >>> said_of("quotes", [["rate (%)"], ["Spot rates, derived from swaps"]])
    {'spot'}
    """
    doubt = set()
    for texts in ranks:
        found = {meaning for text in dict.fromkeys(texts) for meaning in _meanings(convention, text)}
        if settled := found - {DOUBT}:
            return settled
        doubt |= found
    return doubt


def age_basis_in(*ranks: Sequence[str]) -> str | None:
    """How a table counts ages, if the first texts that speak of it agree.

    >>> age_basis_in(["1958 CSO - Male, ANB"]), age_basis_in(["Life table"], ["Ages are last birthday"])
    ('nearest-birthday', 'last-birthday')
    """
    said = said_of("age_basis", ranks)
    return said.pop() if len(said) == 1 else None


def _meanings(convention: str, text: str) -> set[str]:
    if not re.search(_NEEDS.get(convention, ""), text):
        return set()
    found = set()
    # A remark in brackets, or after a comma, is also read by itself.
    for phrase in {text, *re.split(r"[(),;:]", text)}:
        words = re.sub(_ASIDES.get(convention, r"(?!)"), "", bare_words(phrase)).strip()
        found |= {
            meaning
            for meaning, pattern in _PATTERNS[convention].items()
            if re.search(rf"\b(?:{pattern})\b", words)
        }
    return found
