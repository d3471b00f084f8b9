"""Every table of the warehouse, declared once."""

from warehouse.schema import (
    audit,
    capital,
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
    "Pricing": pricing.TABLES,
}
TABLES: dict[str, Table] = {table.name: table for group in GROUPS.values() for table in group}
RECORDS = ("runs", "closes", "warnings", "validations")
"""These say how a run went, and may name other runs or stray files. All others are its results."""
