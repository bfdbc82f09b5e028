# The EU's risk margin from 30 January 2027: Directive (EU) 2025/2, and Delegated Regulation (EU) 2026/269.
# The taper and the floor have not been checked against the regulation's own text. Check Article 37 as amended.
extends: solvency-ii-life.yaml
risk_margin: {cost_of_capital: 4.75%, taper: 0.96, floor: 0.5}
