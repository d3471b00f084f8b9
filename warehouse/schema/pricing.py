"""Pricing."""

from warehouse.schema.model import Table, money, number, text

TABLES: tuple[Table, ...] = (
    Table(
        "group_quotes",
        "The most profitable offer of optional one-year term cover to each group.",
        (
            text("source", "The source's name in the config."),
            text("group_id", "The group's id, as text."),
            text("decision", "underwrite, no_underwriting or no_offer."),
            money("premium", "For one insured life. NULL with no offer.", optional=True),
            number("q_max", "The highest death rate accepted. NULL with no offer.", optional=True),
            money("expected_profit", "On the whole group."),
            number(
                "q_marginal", "The lowest death rate of those who apply. NULL with no offer.", optional=True
            ),
            number("applying", "The share of the group that applies."),
            number("take_up", "The share of the group that applies and is accepted."),
            money("traditional_premium", "By equivalence, as if everyone bought."),
            number(
                "phi_low",
                "Below this risk aversion even the worst life will not pay its cost.",
                optional=True,
            ),
            number(
                "phi_high", "From this risk aversion the best life will pay for the worst.", optional=True
            ),
            number("q_r", "The death rate paid for by the highest premium at which everyone applies."),
            number("delta_max", "Mostafa's bound on q_max − q_marginal under underwriting.", optional=True),
            number("lives", "The size of the group."),
            money("benefit", "Paid on one death."),
            number("q_low", "The lowest death rate in the group."),
            number("q_high", "The highest."),
            number("beta_a", "The first shape of the beta law between them."),
            number("beta_b", "The second."),
            text("spread", "given, or fitted to the staff list."),
        ),
    ),
)
