"""Read a policy book, or a list, that a notebook already holds."""

import pandas as pd

from dodson import _arguments as check
from dodson.rules.frames import read_frame


def read_policies_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Canonical rows from a DataFrame, under the rules for files. DataError lists every fault.

    A fault's line is the row's position, from 1.

    >>> book = pd.DataFrame(
    ...     {"policy_id": ["007"], "product": "Whole life", "sex": "female", "issue_date": "2020-01-31",
    ...      "issue_age": 40, "sum_assured": 50_000}
    ... )
    >>> read_policies_frame(book).loc[0, ["policy_id", "product", "sex", "sum_assured"]].tolist()
    ['007', 'whole_life', 'F', np.float64(50000.0)]
    """
    check_policies(frame)
    return read_frame(frame, "policies")


def check_policies(policies: object) -> None:
    check.instance("policies", policies, pd.DataFrame, "a DataFrame with a row for each policy")
