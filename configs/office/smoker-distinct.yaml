# The United States valuation tables for non-smokers and smokers, and its annuity table, for office_book.csv.
name: 2017 CSO smoker distinct 3.5%
interest: 3.5%
instalments: true
mortality:
  male: soa:3291
  female: soa:3292
products:
  annuity: &annuitants
    mortality: {male: soa:2585, female: soa:2586}
  joint_life_annuity: *annuitants
  last_survivor: *annuitants
rules:
  - where: {smoker: S, product: [whole_life, endowment, term, pure_endowment, decreasing_term]}
    mortality: {male: soa:3293, female: soa:3294}
