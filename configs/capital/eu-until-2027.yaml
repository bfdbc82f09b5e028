# The EU's risk margin until 29 January 2027: Articles 37 and 39 of Delegated Regulation (EU) 2015/35.
extends: solvency-ii-life.yaml
risk_margin: {cost_of_capital: 6%}
