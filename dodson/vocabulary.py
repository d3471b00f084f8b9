"""The canonical words of a policy book. A word's position is its code in the kernels."""

SEXES = ("M", "F")
SEX_NAMES = {"M": "males", "F": "females", "both": "both sexes"}
PRODUCTS = ("term", "whole_life", "endowment", "pure_endowment", "annuity")
TIMINGS = ("advance", "arrears")
FREQUENCIES = (1, 2, 3, 4, 6, 12)
LIVES = ("single", "joint", "last_survivor")
ALIVE = ("both", "first", "second", "neither")
SURPLUS_SCHEMES = ("bonus", "accumulation", "shortening", "premium_reduction")
PARTICIPATIONS = ("none", "settlement", *SURPLUS_SCHEMES)
STATUSES = ("active", "died", "surrendered", "lapsed", "matured", "paid_up")
STATES = (*STATUSES, "future")
COVERS = ("level", "straight-line", "loan")
MATURITIES = ("survival", "certain")

TERM, WHOLE_LIFE, ENDOWMENT, PURE_ENDOWMENT, ANNUITY = range(len(PRODUCTS))
ACTIVE, DIED, SURRENDERED, LAPSED, MATURED, PAID_UP, FUTURE = range(len(STATES))
FIRST_SCHEME = PARTICIPATIONS.index(SURPLUS_SCHEMES[0])

OLDEST_AGE = 130
# A larger multiple of a sum, a premium or a death rate is taken for a percentage.
LARGEST_SHARE = 10
# In years. A longer one is taken for months.
LONGEST_GUARANTEE = 50

# The columns of a group that give the law of its death rates.
SPREAD = ("q_low", "q_high", "beta_a", "beta_b")

# In rows of mortality, how many calendar years a period spans. Like a file's own cells, it is never shown.
PERIOD_YEARS = "cell.period_years"

# In rows of mortality, how the publisher counts ages, if it says. It is never shown either.
AGE_BASIS = "cell.age_basis"
# For each age basis, the months to add to an exact age before it is rounded down.
AGE_ROUNDING = {"last-birthday": 0, "nearest-birthday": 6, "next-birthday": 12}
# The rows of solvency_capital, in order.
CAPITAL_ITEMS = (
    *("bel", "mortality", "longevity", "expense", "lapse_up", "lapse_down", "lapse_mass", "lapse"),
    *("catastrophe", "life", "assets", "interest_up_loss", "interest_down_loss", "market", "bscr"),
    *("operational", "scr", "capital_at_risk", "mcr_linear", "mcr_before_floor"),
    *("risk_margin", "risk_margin_2027", "risk_margin_by_bel"),
)
PROFITABILITIES = ("onerous", "safely_profitable", "remaining")
