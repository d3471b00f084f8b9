"""Every table of the warehouse, declared once."""

from warehouse.schema import (
    audit,
    capital,
    ifrs17,
    mortality,
    movements,
    participation,
    pricing,
    projection,
    risk,
    valuation,
)
from warehouse.schema.model import Table

GROUPS: dict[str, tuple[Table, ...]] = {
    "Runs and inputs": audit.TABLES,
    "Mortality": mortality.TABLES,
    "Projections and own tables": projection.TABLES,
    "Valuation": valuation.TABLES,
    "Movements": movements.TABLES,
    "Participation": participation.TABLES,
    "Risk": risk.TABLES,
    "Capital": capital.TABLES,
    "IFRS 17": ifrs17.TABLES,
    "Pricing": pricing.TABLES,
}
TABLES: dict[str, Table] = {
    table.name: table for group in (*GROUPS.values(), projection.RETIRED) for table in group
}
RECORDS = ("runs", "closes", "outdated_runs", "warnings", "notes", "validations")
"""These say how a run went, and may name other runs or stray files. All others are its results."""
