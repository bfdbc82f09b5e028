# For the plan STEPPED. The premium rises by 30% every five years. The book has the premium as it was at the start.
extends: plain.yaml
name: stepped premiums
payments:
  premiums: premiums * 1.3 ** floor((policy_year - 1) / 5)
