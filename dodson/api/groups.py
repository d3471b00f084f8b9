"""Price a DataFrame of groups."""

import pandas as pd

from dodson import _arguments as check
from dodson.pricing.quotes import group_quotes
from dodson.pricing.staff import with_spreads
from dodson.readers.rules.frames import read_frame


def price_groups(groups: pd.DataFrame) -> pd.DataFrame:
    """The best offer to each group, under its own index and unrounded. The columns are as in a file.

    Impossible parameters raise DataError, which names each row by its position, from 1.
    """
    check.instance("groups", groups, pd.DataFrame, "a DataFrame with a row for each group")
    return group_quotes(with_spreads(read_frame(groups, "groups"), None)[0]).set_axis(groups.index)
