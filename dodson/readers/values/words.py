"""The usual English, French and Arabic words for headers and values."""

from dodson.readers.values.text import lexicon, words_of

_SEX_HEADERS = "gender, sex name, sexe, genre, الجنس, النوع"
_ISSUE_AGE_HEADERS = """age at entry, entry age, age at issue, age à l'entrée, age d'entrée, age entrée,
    age à la souscription, age souscription, age à l'adhésion, سن الإصدار, سن الدخول, عمر الإصدار, عمر الدخول,
    العمر عند الإصدار, السن عند الإصدار, العمر عند الدخول, السن عند الدخول, السن عند التعاقد,
    العمر عند التعاقد"""
_TERM_HEADERS = "policy term, term years, durée, durée du contrat, terme, المدة, مدة التأمين, مدة الوثيقة"
_CURRENCY_HEADERS = "ccy, currency code, devise, العملة"
_PRODUCT_HEADERS = "product type, produit, type de contrat, المنتج, نوع التأمين, نوع الوثيقة, نوع المنتج"

POLICY_HEADERS = lexicon(
    {
        "policy_id": """policy, policy number, policy no, policy num, policy ref, pol num, pol no, pol id, id,
            contract id, contract number, police, numéro de police, numéro police, n° police, n° de police,
            no police, num police, contrat, numéro de contrat, n° contrat, رقم الوثيقة,
            رقم البوليصة, رقم العقد""",
        "line": "line of business, lob, branche, الفرع, فرع التأمين",
        "product": _PRODUCT_HEADERS,
        "sex": _SEX_HEADERS,
        "second_sex": "sex 2, spouse sex, sexe du conjoint",
        "timing": "payment timing, توقيت الدفع",
        "lives": "",
        "alive": "",
        "participation": "participation aux bénéfices, المشاركة, المشاركة في الأرباح",
        "status": "policy status, statut, état, الحالة, حالة الوثيقة",
        "issue_date": """date of issue, start date, inception date, commencement date, entry date,
            date d'effet,
            date effet, date d'émission, date émission, date de souscription, تاريخ الإصدار, تاريخ البدء,
            تاريخ السريان""",
        "birth_date": "date of birth, dob, date de naissance, date naissance, تاريخ الميلاد, تاريخ الولادة",
        "second_birth_date": "birth date 2, spouse birth date, date de naissance du conjoint",
        "exit_date": "date of exit, termination date, term date, date de sortie, date sortie, تاريخ الخروج",
        "duration": "duration years, years in force, ancienneté, المدة المنقضية",
        "duration_months": "duration mth, months in force",
        "issue_age": _ISSUE_AGE_HEADERS,
        "second_issue_age": "issue age 2, spouse issue age",
        "term": _TERM_HEADERS,
        "premium_term": """payment term, premium paying term, premium payment term, durée de paiement,
            durée des primes, مدة السداد, مدة الدفع, مدة دفع الأقساط, مدة سداد الأقساط""",
        "deferment": "deferral, deferred period, deferment period, différé, مدة التأجيل, فترة التأجيل",
        "frequency": "payment frequency, payment freq, fréquence, périodicité, fractionnement, دورية الدفع",
        "premium_frequency": "prem freq, premium freq, دورية القسط",
        "sum_assured": """sum insured, face amount, death benefit, capital, capital assuré, capital garanti,
            capital décès, somme assurée, montant assuré, مبلغ التأمين, رأس المال, رأس المال المؤمن""",
        "maturity_benefit": "maturity amount, capital à l'échéance, capital vie, مبلغ الاستحقاق",
        "annuity": """annual annuity, annuity amount, rente, rente annuelle, المعاش, المعاش السنوي,
            الدفعة السنوية""",
        "increase": "",
        "reversion": "taux de réversion",
        "premium": """annual premium, office premium, gross premium, prime, prime annuelle, القسط,
            القسط السنوي""",
        "count": "policy count, number of policies, nombre, effectif, العدد, عدد الوثائق",
        "escalation": "escalation rate, indexation, revalorisation, معدل الزيادة",
        "indexed": "",
        "term_months": "term mth, term in months, policy term months",
        "extra_mortality": "surmortalité",
        "second_extra_mortality": "extra mortality 2",
        "plan": "plan code",
        "bonus": "accrued bonus, declared bonus",
        "loan": "policy loan",
        "reinsured": "",
        "surrender_value": "valeur de rachat, قيمة التصفية",
        "currency": _CURRENCY_HEADERS,
        **dict.fromkeys(("cover", "loan_rate", "maturity_share", "maturity", "income_on_death"), ""),
        **dict.fromkeys(("guarantee", "refund_premiums"), ""),
    }
)

_GROUP_HEADERS = "group, scheme, employer, groupe, المجموعة, رقم المجموعة"
_GROUP_NUMBERS = """lives benefit interest claim_expense premium_expense underwriting_cost risk_aversion q_low
    q_high beta_a beta_b fixed_expense profit_margin"""
_IFRS17_GROUP = {
    "portfolio": "portefeuille, المحفظة",
    "cohort": "cohort year, issue year, year of issue, underwriting year, cohorte, سنة الإصدار",
    "profitability": "profitability group, rentabilité, الربحية",
    "currency": _CURRENCY_HEADERS,
}
PROFITABILITY_WORDS = lexicon(
    {
        "onerous": "onéreux, déficitaire, مثقل",
        "safely_profitable": "no significant possibility of becoming onerous, no significant possibility",
        "remaining": "other, rest, autres, أخرى",
    }
)


def _as_in_policies(name: str) -> dict[str, str]:
    return {spelling: name for spelling, meant in POLICY_HEADERS.items() if meant == name}


LIST_HEADERS = {
    "groups": lexicon({"group_id": _GROUP_HEADERS} | dict.fromkeys(_GROUP_NUMBERS.split(), "")),
    "claims": _as_in_policies("line")
    | lexicon(
        {
            "date": "claim date, loss date, date of loss, date du sinistre, التاريخ, تاريخ المطالبة",
            "amount": "claim amount, montant, montant du sinistre, المبلغ, مبلغ المطالبة",
        }
    ),
    "staff": lexicon(
        {"group_id": _GROUP_HEADERS, "sex": _SEX_HEADERS, "age": "السن, العمر", "count": "effectif"}
    )
    | _as_in_policies("birth_date"),
    "exchange_rates": lexicon(
        {"date": "التاريخ", "currency": _CURRENCY_HEADERS, "rate": "exchange rate, fx rate, cours, سعر الصرف"}
    ),
    "asset_cash_flows": lexicon(
        {
            "amount": "cash flow, cashflow, payment, montant, flux, المبلغ, التدفق النقدي",
            "term": "year, years, time, t, tenor, année, الأجل, السنة",
            "date": "payment date, due date, cash flow date, date de paiement, التاريخ, تاريخ الدفع",
            "currency": _CURRENCY_HEADERS,
            "asset": "asset id, isin, security, bond, instrument, actif, titre, الأصل",
        }
    ),
    "ifrs17_opening": lexicon(
        _IFRS17_GROUP
        | {
            "date": "as of, as at, balance date, valuation date, opening date, التاريخ",
            "first_cohort": "",
            "csm": """opening csm, contractual service margin, marge sur services contractuels,
                هامش الخدمة التعاقدية""",
            "loss_component": "lc, opening loss component, élément de perte, مكون الخسارة",
            "locked_in_rate": "locked in, lock in rate, taux d'origine",
            "unamortised_acquisition": """unamortized acquisition, unamortised acquisition costs,
                unamortized acquisition costs""",
        }
    ),
    "ifrs17_locked_in": lexicon(
        {name: words for name, words in _IFRS17_GROUP.items() if name != "profitability"}
        | {
            "date": "curve date, التاريخ",
            "term": "tenor, maturity, maturité, الأجل",
            "locked_in_rate": "rate, spot rate, taux, المعدل",
        }
    ),
    "ifrs17_actuals": lexicon(
        _IFRS17_GROUP
        | {
            "start_date": "from, period start, date de début, من",
            "end_date": "to, period end, date de fin, إلى",
            "premiums": "premium, premiums received, primes, الأقساط",
            "expenses": "expense, frais, المصروفات",
            "acquisition_costs": "acquisition, acquisition cash flows, frais d'acquisition, تكاليف الاكتتاب",
        }
    ),
}

KEY_HEADERS = lexicon(
    {
        "age": """age group, age label, age grp, agegrpstart, attained age, age x, exact age, ages, age band,
            age interval, age range, groupe d'âge, groupe d'âges, tranche d'âge, classe d'âge, العمر, السن,
            الفئة العمرية, فئة العمر, فئات السن, فئات العمر, فئة السن, x""",
        "age_width": "agegrpspan, age span, width, n",
        "issue_age": _ISSUE_AGE_HEADERS,
        "year": """calendar year, years, yr, date, observation date, ref date, time period,
            period, time, année, années,
            an, période, exercice, السنة, السنوات, العام, الفترة, التاريخ""",
        "birth_year": """year of birth, yob, birth cohort, cohort, generation, année de naissance, cohorte,
            سنة الميلاد, سنة الولادة, الجيل, الفوج""",
        "month": "mois, الشهر",
        "sex": _SEX_HEADERS,
        "duration": "policy year, select year, dur",
        "term": f"{_TERM_HEADERS}, maturity, tenor, maturité, échéance, الأجل, أجل الاستحقاق",
        "product": _PRODUCT_HEADERS,
        "country": """country name, country or area, location, loc name, entity, area, geo, ref area, region,
            country code, iso3, iso3 code, pays, الدولة, البلد""",
        "indicator": """indicator name, measure, series, series name, variable, element,
            indicateur, المؤشر""",
        "unit": "units, unit of measure, unité, الوحدة",
    }
)

MEASURE_HEADERS = lexicon(
    {
        "qx": """q, nqx, probability of death, death probability, quotient, quotient de mortalité,
            probabilité de décès, احتمال الوفاة, احتمالات الوفاة""",
        "px": "p, npx, survival probability, probabilité de survie, احتمال الحياة, احتمال البقاء",
        "mx": "nmx, asdr, central rate, taux central de mortalité, معدل الوفاة المركزي",
        "lx": "survivors, number surviving, survivants, nombre de survivants, عدد الأحياء, الأحياء",
        "dx": "ndx",
        "deaths": "death, dths, number of deaths, death count, décès, nombre de décès, الوفيات, عدد الوفيات",
        "exposure": """exposures, central exposure, exposure to risk, exposed to risk,
            person years, population,
            population size, mid year population, pop, exposition, effectif, السكان, عدد السكان, التعرض,
            المعرضون للخطر""",
        "other": "ex, tx, ax, nax, nlx, nx, cx, sx, rx, life expectancy, espérance de vie, توقع الحياة",
    }
)

RATE_HEADERS = lexicon(
    {
        "rate": "rates, value, data value, obs value, taux, valeur, المعدل, القيمة, النسبة",
        "returns": """return, annual return, investment return, rate of return, rendement, taux de rendement,
            العائد, معدل العائد, عائد الاستثمار, معدل عائد الاستثمار""",
        "inflation": "inflation rate, taux d'inflation, التضخم, معدل التضخم",
        "curve": "spot, spot rate, zero rate, zero spot, taux zéro coupon, سعر الفائدة",
        "improvement": "improvement rate, amélioration, معدل التحسن",
        "premium_rates": "premium rate, taux de prime, سعر القسط",
    }
)

SEXES = lexicon(
    {
        "M": "male, males, man, men, h, homme, hommes, masculin, ذكر, ذكور, رجل, رجال, ذ",
        "F": "female, females, woman, women, femme, femmes, féminin, أنثى, إناث, امرأة, نساء",
    }
)
SEXES_OR_BOTH = SEXES | lexicon(
    {
        "both": """both sexes, total, all, persons, unisex, combined, ensemble, deux sexes, les deux sexes,
            الجملة, الإجمالي, المجموع, الجنسين, كلا الجنسين""",
    }
)

POLICY_WORDS = {
    "product": lexicon(
        {
            "term": """term assurance, term insurance, term life, temporaire, temporaire décès, مؤقت,
                تأمين مؤقت""",
            "whole_life": """wl, whole of life, whole life assurance, whole life insurance, vie entière,
                مدى الحياة, تأمين مدى الحياة""",
            "endowment": """endw, endowment assurance, endowment insurance, mixte, assurance mixte,
                مختلط, تأمين مختلط""",
            "pure_endowment": "capital différé, وقفية بحتة, وقفي بحت, وقفية, عقد الوقفية البحتة",
            "annuity": "life annuity, rente, rente viagère, معاش, دفعة حياة, دفعات, دفعات الحياة",
        }
    ),
    "sex": SEXES,
    "second_sex": SEXES,
    "timing": lexicon(
        {
            "advance": "in advance, due, d'avance, à échoir, terme à échoir, مقدم, مقدما",
            "arrears": "in arrears, arrear, échu, terme échu, à terme échu, مؤخر, مؤخرا",
        }
    ),
    "lives": lexicon(
        {"single": "single life", "joint": "joint life, first death", "last_survivor": "second death"}
    ),
    "alive": lexicon({"both": "", "first": "", "second": "", "neither": "none, no one"}),
    "participation": lexicon(
        {
            "none": "non participating, non par, without profits, aucune, sans, بدون, لا يوجد",
            "settlement": "تسوية",
            "bonus": "منحة",
            "accumulation": "تراكم",
            "shortening": "تقصير المدة",
            "premium_reduction": "réduction de prime, تخفيض القسط",
        }
    ),
    "status": lexicon(
        {
            "active": "in force, actif, en cours, en vigueur, ساري, سارية, نشط, نشطة",
            "died": "death, dead, deceased, décès, décédé, décédée, وفاة, متوفى, متوفي",
            "surrendered": "surrender, rachat, racheté, rachetée, تصفية, مصفاة, مصفى, استرداد",
            "lapsed": "lapse, résilié, résiliée, déchu, ملغاة, ملغى, ملغي, ملغية, إلغاء, ساقطة",
            "matured": "maturity, échu, échue, échéance, استحقاق, مستحقة, مستحق",
            "paid_up": "reduced paid up, réduit, réduite, مخفضة",
        }
    ),
    "cover": lexicon({"level": "", "straight-line": "", "loan": ""}),
    "maturity": lexicon({"survival": "", "certain": ""}),
}

PAYMENTS_A_YEAR = lexicon(
    {
        "1": "annual, annually, yearly, annuel, annuelle, سنوي",
        "2": "half yearly, semi annual, semi annually, semestriel, semestrielle, نصف سنوي",
        "4": "quarterly, trimestriel, trimestrielle, ربع سنوي",
        "12": "monthly, mensuel, mensuelle, شهري",
    }
)

TOTALS = lexicon(
    {
        "total": """totals, grand total, subtotal, sum, all, all ages, average, mean, total général, totaux,
            sous total, ensemble, tous âges, moyenne, الإجمالي, المجموع, الجملة, الإجمالي العام, المتوسط""",
    }
)
# A row or a column with one of these in its label sums up the others.
SUMMARY_WORDS = {
    *words_of("""total totals sum average avg mean median min minimum max maximum std stdev deviation cagr
        expectancy expectation annuity checksum totaux moyenne médiane espérance écart
        الإجمالي المجموع الجملة المتوسط توقع""")
}
# Words that tell one table from another, and are known not to be a sex.
QUALIFIERS = {
    *words_of("""smoker smokers non nonsmoker nonsmokers ns sm fumeur fumeurs مدخن مدخنين غير select ultimate
        aggregate lives amounts crude raw observed graduated smoothed fitted brut bruts lissé lissés خام ممهد
        loaded unloaded margin with without best estimate be low lower medium central high upper base basis
        standard preferred pricing valuation reserving old new adjusted stressed up down urban rural
        scenario variant table tables tableau جدول class type product plan region version rate rates taux
        value values of the in de a b c d""")
}
QUARTER_HEADERS = lexicon({"quarter": "qtr, trimestre, الربع"})
WHOLE_YEAR = lexicon({"year": "annual, annual average, M13, année, annuel, السنة, سنوي"}) | TOTALS
UNKNOWN_AGES = lexicon({"unknown": "unk, not stated, not specified, inconnu, non déclaré, غير مبين"})

_MONTH_NAMES = (
    "january, jan, janvier, janv, يناير, جانفي, كانون الثاني",
    "february, feb, février, févr, fév, فبراير, فيفري, شباط",
    "march, mar, mars, مارس, آذار",
    "april, apr, avril, avr, أبريل, أفريل, نيسان",
    "may, mai, مايو, ماي, أيار",
    "june, jun, juin, يونيو, يونيه, جوان, حزيران",
    "july, jul, juillet, juil, يوليو, يوليه, جويلية, تموز",
    "august, aug, août, أغسطس, أوت, آب",
    "september, sep, sept, septembre, سبتمبر, أيلول",
    "october, oct, octobre, أكتوبر, تشرين الأول",
    "november, nov, novembre, نوفمبر, تشرين الثاني",
    "december, dec, décembre, ديسمبر, كانون الأول",
)
MONTHS = {
    key: int(month)
    for key, month in lexicon({str(n): names for n, names in enumerate(_MONTH_NAMES, 1)}).items()
}
