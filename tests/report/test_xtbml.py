import numpy as np
import pytest
from pymort import MortXML

import dodson
from dodson.errors import ConfigError
from dodson.mortality.table import MortalityTable
from dodson.report.xtbml import to_xtbml

pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML", "ignore:open_text is deprecated")


def read_back(table, sex=None, year=None):
    return MortXML(to_xtbml(table, sex, year, "test").decode("ascii"))


@pytest.mark.parametrize("number", [5, 1501, 1002], ids=["static", "generational", "select"])
def test_a_table_of_the_library_comes_back_as_the_library_has_it(number):
    original = MortXML.from_id(number).Tables
    written = read_back(dodson.soa_table(number, projection="none")).Tables
    assert len(written) == len(original)
    for ours, theirs in zip(written, original, strict=True):
        assert ours.Values.reindex(theirs.Values.index).equals(theirs.Values)
        # Dodson closes a table, and projects one that changes by year, but adds nothing inside it.
        added, given = ours.Values.index.difference(theirs.Values.index), theirs.Values.index
        assert (added.to_frame() > given.to_frame().max()).any(axis=1).all()
        assert [axis.AxisName for axis in ours.MetaData.AxisDefs] == [
            axis.AxisName for axis in theirs.MetaData.AxisDefs
        ]


def test_every_digit_and_any_name_survive():
    rates, name = [1e-7 / 3, np.pi / 10, 1.0], "<a> & جدول"
    document = read_back(MortalityTable.from_rates(rates, first_age=98, name=name))
    assert document.Tables[0].Values["vals"].to_dict() == dict(zip([98, 99, 100], rates, strict=True))
    assert document.ContentClassification.TableName == name


def test_one_year_can_be_chosen_but_not_one_that_the_table_lacks():
    table = dodson.soa_table(1501, projection="none")
    original = MortXML.from_id(1501).Tables[0].Values["vals"]
    assert read_back(table, year=1950).Tables[0].Values["vals"][65] == original[65, 1950]
    with pytest.raises(ConfigError, match="no rates for 1850"):
        read_back(table, year=1850)
    with pytest.raises(ConfigError, match="Leave out --year"):
        read_back(dodson.soa_table(5), year=1950)


def test_the_sex_is_never_guessed():
    table = MortalityTable(
        "cso", {"M": dodson.soa_table(5).surface("M"), "F": dodson.soa_table(6).surface("F")}
    )
    with pytest.raises(ConfigError, match="--sex M or F"):
        read_back(table)
    assert read_back(table, "F").Tables[0].Values.equals(MortXML.from_id(6).Tables[0].Values)
