"""Two extracts joined into one file."""

import pytest

from dodson.config.hints import Hints
from dodson.errors import DataError
from dodson.readers import read_file

HEADER = "Policy No,product,sex,issue_date,issue_age,term,sum_assured\n"
ROW = "A,term,M,2020-01-01,30,20,1000\n"


def read(folder, text):
    (folder / "book.csv").write_text(text, encoding="utf-8")
    return read_file(folder / "book.csv", "policies", Hints())


@pytest.mark.parametrize("above", [1, 300])
@pytest.mark.parametrize(
    ("second", "row"),
    [
        ("Policy No,product,sex,issue_date,term,issue_age,sum_assured", "B,term,M,2020-01-01,20,30,1000"),
        ("POLICY_ID,PRODUCT,SEX,ISSUE_DATE,TERM,AGE1,SUM_ASSURED", "B,term,M,2020-01-01,20,30,1000"),
        (
            "policy_id,product,sex,issue_date,issue_age,term,premium,sum_assured",
            "B,term,M,2020-01-01,30,20,9,1000",
        ),
    ],
)
def test_a_second_header_that_differs_refuses_the_file(tmp_path, second, row, above):
    with pytest.raises(DataError, match="is a second header"):
        read(tmp_path, f"{HEADER}{ROW * above}{second}\n{row}\n")


def test_policies_whose_words_are_headers_are_no_header(tmp_path):
    text = HEADER.replace("\n", ",line,kind,type\n") + ROW.replace("\n", ",term,term,term\n")
    assert len(read(tmp_path, text).rows) == 1
