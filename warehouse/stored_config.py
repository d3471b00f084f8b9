"""The config of a stored run, in today's terms. The stored file itself never changes."""

from typing import Any

from dodson.config.hints import SNAPSHOTS
from dodson.config.root import UNATTENDED, settings_in


def stored_settings(data: bytes, version: str) -> dict[str, Any]:
    """`version` is that of the Dodson that made the run."""
    settings = {key: value for key, value in settings_in(data).items() if key not in UNATTENDED}
    if version == "0.1.0":
        _upgrade_from_0_1(settings)
    return settings


def _upgrade_from_0_1(settings: dict[str, Any]) -> None:
    """Spell out the defaults that have changed since, so that the run still says what it assumed."""
    for source in settings.get("sources", {}).values():
        if source.get("check_totals") == "warning":
            source["check_totals"] = "off"
        source.setdefault("take", "all")
        if source["kind"] in SNAPSHOTS:
            source.setdefault("max_age_days", 31)
    of_riders = {rider["rate"] for rider in settings.get("riders", {}).values()}
    for name, table in settings.get("tables", {}).items():
        if name in of_riders and table.keys() == {"source"}:
            continue  # With any other key, it would no longer be taken as published.
        if "lee_carter" in table:
            table["model"] = table.pop("lee_carter") | table.get("model", {})
        is_dated = table.keys() & {"source", "book", "base_year"}
        is_projected = table.keys() & {"projection", "improvement", "improvement_soa", "reference"}
        if is_dated and not is_projected and table.get("method") != "lee-carter":
            table["projection"] = "past-improvement"
        if is_dated:
            table.setdefault("exclude_years", [])
    for book in settings.get("books", {}).values():
        book.setdefault("age_basis", "last-birthday")
    if "currency" in settings:
        settings["currency"].setdefault("max_age_days", 31)
