# Synthetic. ../test_contracts.py says how they are used.
first-of-july:
  what: A half-yearly premium is due tomorrow, and is dropped
  run: value first-of-july.csv -b monthly.yaml --as-at 2025-12-31
  gives:
    reserve: 49059.76
  within: 0.005
paid-yesterday:
  what: A half-yearly premium was paid yesterday, and is counted again
  run: value paid-yesterday.csv -b monthly.yaml --as-at 2025-03-31
  gives:
    reserve: 53270.03
  within: 0.005
due-today:
  what: A half-yearly premium is due today, and is dropped; a yearly one is counted
  run: value due-today.csv -b monthly.yaml --as-at 2025-09-30
  gives:
    reserve: 59585.46
  within: 0.005
single-premium:
  what: premium_frequency is "single", and the premium is collected every year
  run: value single.csv -b monthly.yaml
  warns: premium_term
  or_gives:
    reserve: 22609.82
single-premium-0:
  what: The same with the code 0
  run: value single-0.csv -b monthly.yaml
  warns: premium_term
  or_gives:
    reserve: 22609.82
single-premium-net:
  what: The same on a net premium basis
  run: value single.csv -b net.yaml
  warns: premium_term
  or_gives:
    reserve: 22575.23
annuity-term:
  what: A five-year annuity has its term in `term`, and is valued for life, with no note, under --all-columns
  run: value annuity-term.csv -b monthly.yaml --all-columns --per-policy
  refuses: term
  or_gives:
    reserve: 45075.58
annuity-start:
  what: An annuity that starts in ten years is paid from now
  run: value annuity-start.csv -b monthly.yaml --as-at 2025-12-31 --all-columns
  refuses: start_date
  or_gives:
    reserve: 93565.2
annuity-expiry:
  what: An annuity that ends in five years is valued for life
  run: value annuity-expiry.csv -b monthly.yaml --as-at 2025-12-31 --all-columns
  refuses: expiry_date
  or_gives:
    reserve: 45075.58
rising-cover:
  what: Cover that rises by 5% a year is valued as level, with no note, under --all-columns
  run: value rising-cover.csv -b monthly.yaml --all-columns --per-policy
  refuses: escalation
  or_gives:
    pv_benefits: 29499.83
tail-change:
  what: Under --cte, `change` is not the stressed row less the unstressed one
  run: value tail.csv -b no-surrender-value.yaml --scenarios twists.csv --stress mass.yaml --cte 50
  gives:
    change: -214.38
  within: 0.0001
underflow:
  what: A chance of survival underflows, and a valid policy is refused as too large
  run: value joint.csv -b gompertz.yaml
  gives:
    reserve: 43555.25
commission-stress:
  what: 'EIOPA Q&A 1995 and 2188: Article 140 takes in commission'
  run: value commission.csv -b commission.yaml --stress article-140.yaml
  gives:
    change: 271.56
  within: 0.0001
annuity-next-payment:
  what: A yearly annuity in arrears is next paid in one month, and is valued as in twelve
  run: value annuity-due.csv -b monthly.yaml --as-at 2025-12-31
  refuses: commencement_date
  or_gives:
    reserve: 109568.11
  within: 0.002
annuity-next-rise:
  what: Its next increase comes after one payment, and is valued as after twelve
  run: value annuity-rise.csv -b monthly.yaml --as-at 2025-12-31
  refuses: commencement_date
  or_gives:
    reserve: 162089.08
  within: 0.002
month-begun:
  what: 'The month that is running is dropped: four weeks of cover that has been paid for'
  run: value month-begun.csv -b monthly.yaml --as-at 2025-12-31
  gives:
    reserve: -2700.75
  within: 0.005
last-month:
  what: A policy with 28 days to run has no reserve, and no claims under a catastrophe
  run: value last-month.csv -b monthly.yaml --as-at 2025-12-31
  gives:
    reserve: 281.41
  within: 0.02
whole-years:
  what: Durations are years completed, so every premium is due today, and the first-year policies are sold again. The figure is for mid-year
  run: value whole-years.csv -b new.yaml
  refuses: duration
  or_gives:
    reserve: 38059.28
  within: 0.02
lapse-for-nothing:
  what: Endowments lapse, and the basis has no surrender_value. The figure is for a surrender value of the reserve
  run: value endowment.csv -b forfeit.yaml
  refuses: surrender_value
  or_gives:
    reserve: 12450.02
scenario-rewrites-surrender:
  what: --scenarios reprices the surrender values on each path, where --stress holds them
  run: value endowment.csv -b reserve-90.yaml --scenarios low.csv
  gives:
    reserve: 17520.17
scenario-rewrites-premium:
  what: --scenarios reprices the net premium on each path, where --stress warns
  run: value endowment.csv -b net.yaml --scenarios low.csv
  gives:
    reserve: 28598.14
vary-surrender:
  what: Varying the share turns a share of premiums into a share of the reserve
  run: value endowment.csv -b paid-90.yaml --vary surrender_value=80%,90%
  warns: surrender_value
  or_gives:
    reserve: 6697.0
adverse-by-path:
  what: adverse is judged on each path, with hindsight, and not on the mean. In the row for the mean, change should be 2188.83
  run: value endowment.csv -b paid-90.yaml --scenarios flat.csv --stress mass-adverse.yaml --cte 50
  warns: adverse
  or_gives:
    reserve: 11011.95
  within: 0.0001
rule-wipes-rule:
  what: The second rule's 110% replaces the smoker's 180%, with no note
  run: value smoker.csv -b two-rules.yaml
  refuses: scale
  or_gives:
    reserve: 15496.19
between-bands:
  what: An exact age of 49.5 falls between two bands, and takes the unscaled table
  run: value bands.csv -b bands.yaml --per-policy
  refuses: entry_age
  or_gives:
    reserve: -11281.77
rule-by-age:
  what: A rule by age passes over an assured life of 65, since `age` is blank; with dates of birth it takes him
  run: value by-age.csv -b by-age.yaml --per-policy
  refuses: age
  or_gives:
    reserve: 13180.45
paid-up:
  what: A paid-up policy has a premium of 0, and is credited with net premiums to maturity
  run: value paid-up.csv -b net.yaml
  refuses: premium
  or_gives:
    reserve: 22575.23
