# Every plan of the book in one basis, with a surplus treaty on all but the unit-linked one.
extends: plain.yaml
name: whole office
tables:
  illness_rate: illness.csv
  risk_rate: reinsurer.csv
products:
  term:
    variables:
      ceded: max(0, 1 - 100000 / sum_assured)
    payments:
      recoveries: {when: death, item: recoveries, amount: ceded * claims}
      treaty_premiums: {when: month, item: reinsurance_premiums, amount: ceded * claims * risk_rate / 12}
  endowment:
    accounts:
      fund: {today: units, next: (fund + 0.97 * premiums) * growth * (1 - 0.01 / 12)}
    payments:
      claims: max(sum_assured, fund)
      maturities: fund
      surrenders: fund * (0.95 if policy_year <= 5 else 1)
rules:
  - where: {plan: RISING}
    payments:
      claims: claims * (1 + rise) ** (policy_year - 1)
      premiums: premiums * (1 + 1.5 * rise) ** (policy_year - 1)
  - where: {plan: ILLNESS}
    decrements: {illness: 0.9 * illness_rate}
    payments:
      illness_claims: {when: illness, item: benefits, amount: illness_sum}
  - where: {plan: INCOME}
    payments:
      claims: income * annuity_certain(term - policy_month / 12)
  - where: {plan: STEPPED}
    payments:
      premiums: premiums * 1.3 ** floor((policy_year - 1) / 5)
  - where: {plan: WAIVER}
    payments:
      waived_premiums:
        when: month
        item: benefits
        amount: illness_rate / 12 * premium * annuity_certain(min(4, term - policy_month / 12))
