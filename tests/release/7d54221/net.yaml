interest: 3%
instalments: true
mortality: {male: soa:3291, female: soa:3292}
products:
  annuity: &annuitants
    mortality: {male: soa:2585, female: soa:2586}
  joint_life_annuity: *annuitants
  last_survivor: *annuitants
