# An illustrative gross premium basis on the same tables. The scale, expenses and lapses are made up.
extends: smoker-distinct.yaml
name: office best estimate
method: gross_premium
mortality: {scale: 85%}
expenses: {per_policy: 45, share_of_premium: 3%, per_claim: 150, inflation: 2.5%}
lapse: [8%, 6%, 5%, 4%, 3%]
surrender_value: 90%
products:
  term: &protection
    lapse: [12%, 10%, 8%, 7%]
    surrender_value: 0%
  decreasing_term: *protection
