name: gross
method: gross_premium
interest: {spot: curve.csv}
mortality: {male: soa:2360, female: soa:2514, improvement: 1%}
expenses: {per_policy: 45, share_of_premium: 3%, per_claim: 150, inflation: 2.5%}
lapse: [8%, 6%, 4%]
surrender_value: 90%
future_bonus: {compound: 1.5%}
products:
  term: {lapse: 7%}
