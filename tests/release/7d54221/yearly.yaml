extends: net.yaml
name: yearly
method: gross_premium
projection: yearly
expenses: {per_policy: 45, share_of_premium: 3%, per_claim: 150, initial: 250, inflation: 2.5%}
commission: [60%, 2.5%]
lapse: [8%, 6%, 4%]
surrender_value: 90%
future_bonus: {compound: 1%}
rules:
  - where: {smoker: S}
    mortality: {scale: 170%}
