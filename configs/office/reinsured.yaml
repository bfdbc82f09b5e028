# The monthly basis, with a treaty on the protection business and a rider on the mortgage cover. All are made up.
extends: monthly.yaml
name: office reinsured
tables:
  illness_rate: ../contracts/illness.csv
  risk_rate: ../contracts/reinsurer.csv
products:
  term:
    # The cover above 100,000 is ceded. The reinsurer charges its own rates, with the policy's rating.
    variables:
      ceded: max(0, 1 - 100000 / sum_assured)
    payments:
      recoveries: {when: death, item: recoveries, amount: ceded * claims}
      treaty_premiums: {when: month, item: reinsurance_premiums, amount: ceded * claims * mortality_multiple * risk_rate / 12}
  decreasing_term:
    # The worst kinds of illness pay off the loan early.
    decrements:
      illness: 0.05 * illness_rate
    payments:
      early_claims: {when: illness, item: benefits, amount: claims}
