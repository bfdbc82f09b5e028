# Synthetic. test_defaults.py says how to read these.
multiply-ignored:
  what: The exposure is in policy-months and --multiply turns it into years, but a study with no --from ignores the option
  run: experience study-by-year.csv -b lapses.yaml --decrement lapse --multiply exposure=1/12
  gives:
    exposure: 35916.67
    expected: 1871.67
  source: Sum of exposure / 12 x the lapse rate; agrees with npoint on the same file in years
multiply-ignored-rate:
  what: The expected rates are per hundred and --multiply says so, but a study with no --from ignores the option
  run: experience study-by-age.csv --expected-rate table_rate --multiply table_rate=0.01
  gives:
    expected: 2185.22
  source: Sum of exposure x rate / 100; agrees with npoint on the same file in fractions
monthly-exposure:
  what: Each row is one policy month and its exposure is the policies at risk in that month, which is read as years
  run: experience study-steps.csv -b lapses.yaml --decrement lapse --map duration_mth=duration_month
  gives:
    expected: 704.716916
  refuses: month
  within: 0.04
  source: Sum of exposure x the monthly rate 1 - (1 - w)^(1/12). The tolerance also admits exposure / 12 x w, which npoint gives on the same file in years
monthly-exposure-heading:
  what: The heading of the exposure says months, and it is read as years
  run: experience study-totals.csv -b lapses.yaml --decrement lapse --exposure exposure_months
  gives:
    expected: 1400.81
  within: 0.04
  source: Sum of exposure x the monthly rate 1 - (1 - w)^(1/12). The tolerance also admits exposure / 12 x w, which npoint gives on the same file in years
central-exposure:
  what: The heading says that the exposure is central, and q is applied to it as if it were initial
  run: experience old-ages.csv -b basis.yaml --exposure central_exposure --claims death_count
  gives:
    expected: 9687.33
  within: 0.01
  source: Sum of central exposure x -ln(1 - q). The tolerance also admits (exposure + deaths / 2) x q, which npoint gives on a file of initial exposures
unread-death-date:
  what: An annuity extract has a date of death under a shortened heading, and the dead are valued as alive with no warning
  run: value annuitants.csv -b basis.yaml --as-at 2025-12-31 --set product=annuity
  gives:
    reserve: 726015.56
  refuses: dth_dt
  source: Own calculation, which agrees with npoint on the living annuitants alone
guarantee-from-start:
  what: The guarantee is the five or ten years from the annuity's start, and it is begun afresh at the valuation date
  run: value in-payment.csv -b basis.yaml --as-at 2025-12-31 --set product=annuity --map annuity_start_date=payment_start_date
  gives:
    reserve: 971913.06
  refuses: guarantee
  within: 0.002
  source: Own loop over monthly payments with the guarantee that is left, which agrees with npoint on a file that holds what is left
bare-age-in-census:
  what: A census has an issue date and a bare age, which is the age at issue but is taken as the age now
  run: experience census.csv --from 2020-12-31 --as-at 2025-12-31 -b basis.yaml --map exit_date=term_date
  gives:
    actual: 8
    expected: 8.643961
  refuses: entry_age
  within: 0.001
  source: Own calculation, which agrees with npoint on the same file with the column headed entry_age
annuity-surrenders:
  what: A census records surrenders of deferred annuities beside those of assurances, and the lapse study leaves the annuities out
  run: experience savings-census.csv --from 2020-12-31 --as-at 2025-12-31 --decrement lapse --map exit_date=term_date
  gives:
    actual: 16
    exposure: 195.143095
  within: 0.001
  source: Own calculation, which agrees with npoint on the same file with no product column
duration-against-dates:
  what: A column called duration is the whole term from the start date to the end date, and it is taken as the years in force in place of the dates
  run: value life-book.csv -b basis.yaml --as-at 2025-12-31 --map issue_date=policy_startdate --map maturity_date=policy_enddate
  gives:
    reserve: 156558.9
  within: 0.001
  source: Own calculation, which agrees with npoint on the same file without that column
status-date:
  what: Every policy has the date on which it took its present status, and those in force are refused for having one
  run: experience in-and-out.csv --from 2020-12-31 --as-at 2025-12-31 -b lapses.yaml --decrement lapse --map issue_date=policy_startdate --map status=policy_status
    --map exit_date=policy_statuschangedate
  gives:
    exposure: 195.115615
    actual: 16
    expected: 8.429877
  within: 0.001
  source: Own calculation, which agrees with npoint on the same file with that date blank for policies in force
date-of-death-only:
  what: A census has a date of death and no status, and is refused
  run: experience lives.csv --from 2020-12-31 --as-at 2025-12-31 -b basis.yaml --map exit_date=date_of_death
  gives:
    exposure: 175.634479
    actual: 6
    expected: 11.314701
  within: 0.001
  source: Own calculation, which agrees with npoint on the same file with a status added
r-na:
  what: R has written NA in the empty cells of a column of numbers and a column of dates, and the file is refused
  run: value from-r.csv -b basis.yaml --as-at 2025-12-31 --map status=status --map exit_date=exit_date
  gives:
    reserve: 161687.26
  source: Own calculation, which agrees with npoint on the same file with blanks
annuity-issue-age:
  what: Annuities are given by issue age and duration, as the assurances beside them are, and are refused for having no present age
  run: value mixed.csv -b basis.yaml --map annuity=annual_pension --map term=n
  gives:
    reserve: 3217019.04
  source: Own calculation, which agrees with npoint on the same file with present ages
cohort-table-long:
  what: A generation table has a row for each year of birth and age, and is refused
  run: value oldest.csv -b generation.yaml
  gives:
    reserve: 306537.39
  source: Own calculation, which agrees with npoint on the same table with a column for each year of birth
dated-curves:
  what: A file holds the curves of several dates, one of which is the valuation date, and is refused
  run: value pensions.csv -b curve.yaml --as-at 2025-12-31
  gives:
    reserve: 684062.78
  source: Own calculation, which agrees with npoint on that date's curve alone
whole-correlation-matrix:
  what: The capital file has all seven rows of the Solvency II life matrix, though some risks have no stress, and is refused
  run: value office.csv -b best-estimate.yaml --stress stresses.yaml --aggregate life-module.yaml
  gives:
    change: 19734.59
  source: Own square-root sum of npoint's charges, with 0 for the risks with no stress; agrees with npoint on the matrix cut down to the other risks
unread-death-date-study:
  what: Annuities that go on under a guarantee stay in force with a date of death, and the death study misses those deaths with no warning
  run: experience contracts.csv --from 2020-12-31 --as-at 2025-12-31 -b basis.yaml --set product=annuity --map exit_date=termination_date
  gives:
    actual: 8
    expected: 10.491428
  refuses: death_date
  within: 0.001
  source: Own calculation, which agrees with npoint on the same lives with every death as an exit
