map: {policy_id: Ref, date_of_birth: Born, issue_date: Began, sum_assured: Cover, term: Years}
set: {product: endowment}
codes:
  sex: {0: M, 1: F}
as_at: 2025-12-31
age_basis: nearest
date_order: day-first
decimal: comma
century_start: 1930
