# For the plan LEVEL. The reinsurer takes 40% of each premium and claim, and pays back a quarter of its premiums.
extends: plain.yaml
name: quota share
variables:
  share: 40%
payments:
  recoveries: {when: death, item: recoveries, amount: share * claims}
  treaty_premiums: {when: month, item: reinsurance_premiums, amount: share * premiums}
  treaty_commission: {when: month, item: recoveries, amount: 0.25 * treaty_premiums}
