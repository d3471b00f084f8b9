"""Solvency."""

from warehouse.schema.model import BASIS, BOOK, Table, money, number, text

TABLES: tuple[Table, ...] = (
    Table(
        "ruin_metrics",
        "The chance that the next twelve months' retained death claims exceed capital and loaded premiums.",
        (
            BOOK,
            BASIS,
            text("method", "normal or exact."),
            money("expected_claims", "Mean claims, before reinsurance."),
            money("claims_sd", "Their standard deviation."),
            number(
                "safety_coefficient",
                "The margin in standard deviations. NULL if claims are certain.",
                optional=True,
            ),
            number("ruin_probability", "The chance of ruin."),
            money("required_capital", "The least capital that meets the target probability."),
            number("grid_error", "A bound on the error that the exact method's grid leaves in the chance."),
        ),
    ),
)
