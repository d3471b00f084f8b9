import re

import pytest

from dodson.config.plans import PlanConfig
from dodson.config.root import parse_config
from dodson.errors import ConfigError
from dodson.readers.layout.policy_layout import COLUMNS
from tests.workspaces import SULT_CONFIG


def with_segment(segment):
    return SULT_CONFIG.replace(
        "interest = 0.05", f"interest = 0.05\nsegments = [{{ where = 'true' }}, {segment}]"
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('[plans.A]\nproduct = "term"\nguarantee = 5', "plans.A: guarantee does not fit term"),
        ('[plans.A]\nproduct = "whole_life"\ncover = "loan"', "plans.A: Cover that falls to nothing"),
        ("[plans.A]\ngurantee = 5", "Did you mean 'guarantee'"),
        ("[plans.A]\nsurvival_benefits = { 5 = 20 }", "plans.A.survival_benefits: must be a fraction"),
        ("[plans.A]\nsurvival_benefits = { 0 = 0.2 }", "'0' is not an anniversary"),
        ("[plans.A]\nsurrender_values = [0, 2, 5]", "for 20% write 0.2"),
        ("[plans.A]\nloan_rate = 18", "for 18% write 0.18"),
        ("[plans.A]\npremium_steps = [0]", "no premium is ever due"),
        ('[riders.R]\namount = "X"\nrate = "accidents"', "riders.R.rate: [tables] has no 'accidents'"),
        ('[currency]\nreporting = "EGP"\nrates = "fx"', "currency.rates: [sources] has no 'fx'"),
        ('[currency]\nreporting = "EGP"\nrates = { USD = 0 }', "currency.rates.USD"),
        (with_segment("{ where = 'true', scal = 2 }"), "bases.pricing.segments.2: unknown key 'scal'"),
        (with_segment("{ scale = 2 }"), "bases.pricing.segments.2.where: is required"),
        (with_segment("{ where = 'true', table = 'other' }"), "segments.table: [tables] has no 'other'"),
    ],
)
def test_a_mistake_is_named_by_its_key(config, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        parse_config((config if "as_of" in config else f"{SULT_CONFIG}\n{config}").encode())


def test_a_plan_can_give_any_column_but_the_keys():
    assert set(COLUMNS) - set(PlanConfig.model_fields) == {"policy_id", "plan"}


def test_a_segment_that_restates_a_default_is_another_assumption():
    given = [
        with_segment(f"{{ where = 'true'{keys} }}") for keys in ("", ", scale = 1.0", ", expenses.claim = 0")
    ]
    assert len({str(parse_config(each.encode()).assumptions()) for each in given}) == 3


def test_every_recipe_in_the_manual_is_a_sound_config(pytestconfig):
    page = (pytestconfig.rootpath / "docs/guide/products.md").read_text(encoding="utf-8")
    config = parse_config(
        "\n".join(["as_of = 2025-12-31", *re.findall(r"```toml\n(.*?)```", page, re.S)]).encode()
    )
    assert (len(config.plans), len(config.riders)) == (10, 1)
