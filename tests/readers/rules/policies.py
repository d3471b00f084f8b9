"""Sound policies, to be changed one cell at a time."""

POLICY = {
    "policy_id": "1",
    "product": "endowment",
    "sex": "M",
    "issue_date": "2010-06-30",
    "issue_age": 40,
    "term": 20,
    "sum_assured": 1000,
}
ANNUITY = {"product": "annuity", "sum_assured": None, "annuity": 100, "timing": "arrears"}
SECOND_LIFE = {"second_sex": "F", "second_issue_age": 38}
