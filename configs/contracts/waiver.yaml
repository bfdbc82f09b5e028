# For the plan WAIVER. Premiums are waived during a disability.
# A decrement would end the policy, and no formula can follow a recovery. So the cost is taken when a disability starts:
# its chance in the month, times the premiums of a claim that lasts four years or until the term ends.
extends: plain.yaml
name: waiver of premium
tables:
  inception_rate: illness.csv
variables:
  years_waived: min(4, term - policy_month / 12)
payments:
  waived_premiums:
    when: month
    item: benefits
    amount: inception_rate / 12 * premium * annuity_certain(years_waived)
