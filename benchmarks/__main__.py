"""`python -m benchmarks [GROUP ...]`: print every measurement, and fail if a target is missed."""

import sys
from importlib import import_module

GROUPS = (
    "night",
    "valuation",
    "participation",
    "risk",
    "capital",
    "ifrs17",
    "tables",
    "projection",
    "pipeline",
    "year",
)

missed = False
for group in sys.argv[1:] or GROUPS:
    print(f"\n{group}")
    for result in import_module(f"benchmarks.{group}").run():
        verdict = result.target and f"  [{result.target}: {'met' if result.met else 'MISSED'}]"
        print(f"  {result.name}: {result.measured:,.4g} {result.unit}{verdict}", flush=True)
        missed |= not result.met
sys.exit(missed)
