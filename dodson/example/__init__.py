"""The demo's input files, made offline and the same every time."""

from pathlib import Path

from dodson.example.book import synthetic_book
from dodson.example.extracts import year_end_extracts
from dodson.example.lists import synthetic_claims, synthetic_groups, synthetic_staff
from dodson.example.series import census_groups, fund_returns, illustrative_inflation, population_rates


def write_inbox(folder: Path) -> None:
    """Write the files of the demo's sources under `folder`, as canonical CSV."""
    population = population_rates()
    extracts = year_end_extracts(synthetic_book(population))
    files = {
        "mortality/us_census_groups.csv": census_groups(population),
        "returns/egypt_regulator_1991_2005.csv": fund_returns(),
        "inflation/illustrative_inflation.csv": illustrative_inflation(),
        **{f"policies/synthetic_book_{day}.csv": rows for day, rows in extracts.items()},
        "claims/synthetic_rider_claims.csv": synthetic_claims(),
        "groups/synthetic_groups.csv": synthetic_groups(),
        "staff/synthetic_staff.csv": synthetic_staff(),
    }
    for name, rows in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(folder / name, index=False, lineterminator="\n")
