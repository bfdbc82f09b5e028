# For the plan INCOME. A death pays a monthly income for the rest of the term, which is valued on the day of the claim.
extends: plain.yaml
name: family income
payments:
  claims: income * annuity_certain(term - policy_month / 12)
