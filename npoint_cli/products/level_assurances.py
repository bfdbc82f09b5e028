"""Assurances of a level sum."""

from npoint_cli.products.kinds import Assurance

ASSURANCES = (
    Assurance(
        "whole_life",
        "wl wol whole_of_life whole_life_assurance whole_life_insurance whole_of_life_assurance",
        has_term=False,
    ),
    Assurance("endowment", "ea end endow endowment_assurance endowment_insurance", on_maturity=True),
    Assurance("term", "ta term_assurance term_insurance term_life level_term temporary_assurance", with_profits=False),
    Assurance("pure_endowment", "pe", on_death=False, on_maturity=True),
)
