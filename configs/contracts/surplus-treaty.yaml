# For the plan LEVEL. The sum assured above a retention is ceded, at the reinsurer's own rates.
# Try another retention with --vary variables.retention=50000,200000.
extends: plain.yaml
name: surplus treaty
tables:
  risk_rate: reinsurer.csv
variables:
  retention: 100000
  ceded: max(0, 1 - retention / sum_assured)
payments:
  recoveries: {when: death, item: recoveries, amount: ceded * claims}
  treaty_premiums: {when: month, item: reinsurance_premiums, amount: ceded * sum_assured * risk_rate / 12}
