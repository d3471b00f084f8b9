"""The rules of each kind of input."""

import pandas as pd

from dodson.config.hints import LISTS, Hints, Kind
from dodson.config.plans import PolicyContext
from dodson.readers.rules.lists import list_rules
from dodson.readers.rules.policies import policy_rules
from dodson.readers.rules.row_rule import RowRule
from dodson.readers.rules.tables import table_rules


def rules_for(kind: Kind, rows: pd.DataFrame, hints: Hints, context: PolicyContext) -> list[RowRule]:
    if kind == "policies":
        return policy_rules(rows, context.plans, hints)
    return list_rules(kind, rows) if kind in LISTS else table_rules(kind, rows, hints)
