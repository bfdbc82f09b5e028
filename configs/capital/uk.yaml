# The UK's risk margin for long-term business: regulation 7B of the Insurance and Reinsurance Undertakings (Prudential
# Requirements) Regulations 2023. The floor is from a summary of the PRA's rules, and not from that text.
extends: solvency-ii-life.yaml
risk_margin: {cost_of_capital: 4%, taper: 0.9, floor: 0.25}
