name: net
interest: 3.5%
instalments: true
mortality: {male: soa:3291, female: soa:3292}
products:
  annuity: &annuitants
    mortality: {male: soa:2585, female: soa:2586}
  joint_life_annuity: *annuitants
  last_survivor: *annuitants
rules:
  - where: {smoker: S, product: {not: [annuity, joint_life_annuity, last_survivor]}}
    mortality: {male: soa:3293, female: soa:3294}
