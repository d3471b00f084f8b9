"""The config of a run of version 0.1.0 still says what that run assumed."""

import pytest
import tomlkit

from dodson.config.root import parse_config
from dodson.errors import ConfigError
from warehouse.stored_config import stored_settings

OLD = b"""
as_of = 2025-12-31
sources.census = { kind = "mortality", files = "census/*" }
sources.extract = { kind = "policies", files = "policies/*", check_totals = "warning" }
tables.unnamed = { source = "census" }
tables.fitted = { source = "census", method = "lee-carter", lee_carter = { ages = [55, 89], seed = 3 } }
tables.cso = { soa = 5 }
bases.pricing = { table = "cso", interest = 0.04 }
books.life = { source = "extract", pricing = "pricing" }
"""


def test_its_old_keys_and_defaults_are_spelt_out():
    config = parse_config(tomlkit.dumps(stored_settings(OLD, "0.1.0")).encode())
    unnamed, fitted = config.tables["unnamed"], config.tables["fitted"]
    assert (unnamed.projection, unnamed.excluded_years) == ("past-improvement", ())
    assert (fitted.effective_projection, fitted.model.ages, fitted.model.seed) == ("lee-carter", (55, 89), 3)
    assert (config.sources["extract"].take, config.sources["extract"].check_totals) == ("all", "off")
    assert config.books["life"].age_basis == "last-birthday"


def test_a_new_run_takes_none_of_them():
    with pytest.raises(ConfigError, match="lee_carter"):
        parse_config(OLD)
    assert stored_settings(OLD, "0.2.0")["tables"]["unnamed"] == {"source": "census"}
