extends: net.yaml
name: gross
method: gross_premium
mortality: {scale: 85%}
claims: immediate
expenses: {per_policy: 45, share_of_premium: 3%, per_claim: 150, inflation: 2.5%}
lapse: [8%, 6%, 5%]
surrender_value: 90%
future_bonus: {compound: 1%}
products:
  term: {lapse: [12%, 10%], surrender_value: 0%}
