"""Every table of the warehouse, declared once."""

from warehouse.schema import audit, mortality, participation, pricing, risk, valuation
from warehouse.schema.model import Table

GROUPS: dict[str, tuple[Table, ...]] = {
    "Runs and inputs": audit.TABLES,
    "Mortality": mortality.TABLES,
    "Valuation": valuation.TABLES,
    "Participation": participation.TABLES,
    "Risk": risk.TABLES,
    "Pricing": pricing.TABLES,
}
TABLES: dict[str, Table] = {table.name: table for group in GROUPS.values() for table in group}
