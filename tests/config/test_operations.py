import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dodson import ConfigError
from dodson.config.root import ALERTS, parse_config, without
from tests.workspaces import SULT_CONFIG

FIELDS = st.sampled_from(
    "* * * * ? 1 2 5 7 0 60 */5 1-5 5-1 1,3 5/2 L LW 5L L5 15W 5#2 R H r/5 jan mon fri-sun".split()  # noqa: SIM905
)


@given(st.tuples(st.sampled_from(["0", "*/5", "R"]), st.just("2"), FIELDS, FIELDS, FIELDS).map(" ".join))
@example("0 2 LW * *")
@example("0 2 * * 5L")
@example("0 2 L * *")
@example("0 2 * * L5")
@settings(max_examples=150)
def test_a_schedule_passes_just_if_prefect_can_run_it(cron):
    from prefect.server.schemas.schedules import CronSchedule

    try:
        parse_config(f'{SULT_CONFIG}[serve]\nnightly = "{cron}"'.encode())
        passes = True
    except ConfigError:
        passes = False
    try:
        runs = bool(list(CronSchedule(cron=cron)._get_dates_generator(n=1)))
    except ValueError:
        runs = False
    assert passes == runs or (runs and "r/" in cron)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("[serve]\nyear_end = '0 2 30 2 *'", "serve.year_end: '0 2 30 2 \\*' never comes"),
        ("[access]\nmode = 640", "access.mode: must be an octal mode in quotes"),
        ("[serve]\nnightly = '0 2 LW * *'", "serve.nightly: Prefect cannot schedule .* There is no W$"),
        ("[access]\nmode = '666'", "would let any user change"),
        ("[access]\nmode = '600'\ngroup = 'staff'", "gives the group no access"),
        ("[access]\nmode = '440'", "lets the owner read and write"),
        ("[on_failure]\nwebhook_env = '$HOOK'", "the name of an environment variable"),
        ("[on_success]\nheartbeat = 'https://a.example'\nheartbeat_env = 'A'", "not both"),
        ("[retention]", "retention.keep_days: is required"),
    ],
)
def test_a_wrong_setting_is_named(section, message):
    with pytest.raises(ConfigError, match=message):
        parse_config((SULT_CONFIG + section).encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "config",
    [
        f"on_failure.webhook = 'https://a.example/s3cret'\n{SULT_CONFIG}",
        f"on_success = {{ heartbeat = 'https://a.example/s3cret' }} # s3cret\n{SULT_CONFIG}",
        SULT_CONFIG.replace("[books", '["on_failure"]\ncommand = [\n"curl",\n"s3cret"]\n[books').replace(
            "\n", "\r\n"
        ),
    ],
)
def test_secrets_are_cut_out_however_they_are_written(config, encoding):
    stored = without(config.encode(encoding), ALERTS)
    assert "s3cret" not in stored.decode()
    assert parse_config(stored) == parse_config(SULT_CONFIG.encode())
