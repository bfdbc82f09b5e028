map: {policy_id: Ref, product: Plan, entry_age: StartAge, duration: PolicyYear, term: Years, sum_assured: Cover (000), premium: MonthlyCost}
set: {sex: F}
codes:
  product: {T: term, E: endowment, W: whole_life}
where: {status: {not: Death}}
ignore: [agent]
multiply: {sum_assured: 1000, premium: 12}
duration_from: 1
