# For the plan ILLNESS. An illness pays its own sum, costs 400 to assess, and ends the policy.
extends: plain.yaml
name: critical illness
tables:
  illness_rate: illness.csv
decrements:
  illness: 0.9 * illness_rate
payments:
  illness_claims: {when: illness, item: benefits, amount: illness_sum}
  assessments: {when: illness, item: expenses, amount: 400 * prices}
