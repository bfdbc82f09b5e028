# lifelib's savings/CashValue_SE. lifelib_models.savings_as_ours writes its model points, and the tables named here.
method: gross_premium
projection: monthly
within_year: constant_force
interest: 0%
mortality: {table: mortality.csv, select: true, select_rows: attained_age}
expenses: {per_policy: 500, initial: 5000, inflation: 1%}
commission: 5%
tables:
  q: cost_of_insurance.csv
  fund_return: returns.csv
  surrender_charge: surrender_charges.csv
variables:
  select_year: min(policy_year - 1, 5)
  years_charged: min(policy_year - 1, 10)
  months_ahead: floor(12 * time + 0.5)
  after_premium: fund + (1 - loading) * premiums
  insurance: 1.1 * (1 - (1 - q) ** (1 / 12)) * max(sum_assured - after_premium, 0)
  invested: after_premium * (1 - 0.01 / 12) - insurance
  # lifelib pays deaths and lapses on the fund in the middle of the month, which is found here from that at its end.
  mid_month: fund * (1 + fund_return / 2) / (1 + fund_return)
accounts:
  fund: {today: account_value, next: invested * (1 + fund_return)}
# Its policies may lapse in their last month too, as they do by a decrement.
decrements:
  withdrawal: max(0.1 - 0.02 * (policy_year - 1), 0.02)
payments:
  claims: max(sum_assured, mid_month)
  maturities: fund
  withdrawals: {when: withdrawal, item: benefits, amount: mid_month * (1 - surrender_charge)}
