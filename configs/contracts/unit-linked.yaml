# For the plan UNITS. 97% of each premium buys units, which bear a charge of 1% a year. Death pays at least the sum assured.
extends: plain.yaml
name: unit-linked
accounts:
  fund:
    today: units
    next: (fund + 0.97 * premiums) * growth * (1 - 0.01 / 12)
payments:
  claims: max(sum_assured, fund)
  maturities: fund
  surrenders: fund * (0.95 if policy_year <= 5 else 1)
