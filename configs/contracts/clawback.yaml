# For the plan LEVEL. On a lapse in the first four years, the unearned part of the first year's commission comes back.
extends: plain.yaml
name: clawback
variables:
  unearned: max(0, 1 - policy_month / 48)
payments:
  clawback: {when: lapse, item: commission, amount: -0.4 * premium * unearned}
