extends: monthly.yaml
name: other
within_year: constant_force
claims: immediate
annuity_timing: advance
surrender_value: {share: [0%, 50%, 80%], of: premiums_paid}
mortality: {improvement: 1%}
floor: true
