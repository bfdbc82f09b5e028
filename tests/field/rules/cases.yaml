# Synthetic. test_defaults.py says how to read these.
plan-in-rule:
  what: A rule for the plan ITA also takes LTA, since the layout maps both to one product
  run: value plans.csv --layout plans-layout.yaml -b plan-rated.yaml
  gives:
    reserve: 21181.87
  within: 0.0001
  source: An independent loop for the net premium reserve of each policy, with the rule on ITA alone
plan-in-where:
  what: --where PLAN=ITA also keeps LTA, since the layout maps both to one product
  run: value plans.csv --layout plans-layout.yaml -b plain.yaml --where PLAN=ITA
  gives:
    policies: 1
    reserve: 2355.69
  within: 0.0001
  source: An independent loop for the net premium reserve of each policy of ITA
plan-in-by:
  what: --by PLAN merges the plans that the layout maps to one product
  run: value plans.csv --layout plans-layout.yaml -b plain.yaml --by PLAN
  gives:
    policies: 1
    reserve: 4999.15
  within: 0.0001
  source: An independent loop for the net premium reserve of each policy of LTA, which is last both in the file and in the alphabet
second-life-smoker:
  what: A rule of mortality for smokers gives both lives the first life's status, though the file has smoker2
  run: value two-lives.csv -b smokers.yaml
  gives:
    reserve: 18044.26
  within: 0.0001
  source: An independent loop with each life on its own status. npoint agrees when the smoker is put first and given a mortality_multiple
new-table-old-scale:
  what: A rule that names a new table inherits the scale that was meant for the old one, with no warning
  run: value pensions.csv -b new-table.yaml
  gives:
    reserve: 118821.28
  refuses: scale
  within: 0.0001
  source: npoint on a basis with the new table alone, unscaled
extends-misses-own-curve:
  what: A new curve in an extending basis misses the policies whose rule has its own, with no warning
  run: value funds.csv -b own-curve-down.yaml --strict
  gives:
    reserve: 369358.35
  refuses: rule
  within: 0.0001
  source: npoint with the new curve for every policy. Whether the rule should move is ambiguous, so a warning that names the rule passes too
scenarios-miss-own-curve:
  what: --scenarios misses the policies whose rule has its own curve, with only a note
  run: value funds.csv -b own-curve.yaml --scenarios shock.csv
  gives:
    reserve: 369358.35
  refuses: rule
  within: 0.0001
  source: npoint with the new curve for every policy. Whether the rule should move is ambiguous, so a refusal that names the rule passes too
restated-rule-drops-others:
  what: Restating one rule in an extending basis drops all the parent's others, with only a note
  run: value channels.csv -b office-restated.yaml
  gives:
    reserve: 7848.82
  refuses: rule
  within: 0.0001
  source: npoint on one basis with the restated rule and the other one
expired-guarantee:
  what: A guarantee that ran out years ago, counted from the start date in the file, is valued afresh with no warning
  run: value old-guarantee.csv -b plain.yaml --as-at 2025-12-31
  gives:
    reserve: 91441.1
  refuses: guarantee
  within: 0.001
  source: An independent loop with no guarantee. The heading could also mean the time left, so a refusal passes too
improvement-2-july:
  what: On 2 July improvement is half a year short, since it jumps by a whole year between 2 and 3 July
  run: value improving-term.csv -b improving.yaml --as-at 2025-07-02
  gives:
    pv_benefits: 10323.75
  within: 0.004
  source: An independent loop with 10 years and 183 days of improvement in the coming year. It agrees with npoint at a year end
improvement-3-july:
  what: On 3 July improvement is half a year ahead, since it jumps by a whole year between 2 and 3 July
  run: value improving-term.csv -b improving.yaml --as-at 2025-07-03
  gives:
    pv_benefits: 10322.89
  within: 0.004
  source: An independent loop with 10 years and 184 days of improvement in the coming year. It agrees with npoint at a year end
lapse-interval:
  what: The interval for a high rate of lapse is Poisson, and far too wide, where it should be binomial
  run: experience lapse-study.csv --decrement lapse
  gives:
    ratio_lower: 1.054
    ratio_upper: 1.2187
  within: 0.012
  source: Clopper and Pearson's exact interval over the expected rate. The tolerance admits Wilson's and Jeffreys's
quoted-null:
  what: A quoted "null" in a job is taken as nothing, so the step drops the key, where it names a file that is not there
  run: run job-quoted.yaml --dry-run
  refuses: 'null'
  source: In YAML a quoted null is text. Any other missing file is refused by name
annuity-frequency-m:
  what: An annuity's frequency of M is refused, though premium_frequency takes such letters
  run: value paid-m.csv -b plain.yaml
  gives:
    reserve: 139528.42
  within: 0.0001
  source: An independent loop. npoint agrees with the frequency in figures
where-issue-year:
  what: --where issue_year is refused though the file has an issue date, and --by issue_year works
  run: value cohorts.csv -b plain.yaml --as-at 2025-12-31 --where issue_year=2015
  gives:
    policies: 2
    reserve: 31211.95
  within: 0.0001
  source: npoint on a file of only those policies
movement-reprices-surrenders:
  what: A new closing curve reprices the surrender values, with none of the warning that value --change-from gives
  run: movement september.csv december.csv --from 2025-09-30 --as-at 2025-12-31 -b opening.yaml --closing-basis closing.yaml
  gives:
    reserve: 23070.6
  refuses: surrender
  within: 0.001
  source: npoint value on the closing extract and curve, with the opening basis as contract_basis
closing-basis-loses-contract:
  what: The opening basis holds the contract and the closing one does not say, so surrender values are repriced in change_other with no warning
  run: movement september.csv december.csv --from 2025-09-30 --as-at 2025-12-31 -b opening-held.yaml --closing-basis closing.yaml
  gives:
    reserve: 23070.6
  refuses: contract
  within: 0.001
  source: npoint value on the closing extract and curve, with the opening basis as contract_basis
where-at-least:
  what: --where entry_age>=45 is read as an equality, since the sign is taken as part of the heading
  run: value ages.csv -b plain.yaml --where "entry_age>=45"
  gives:
    policies: 2
    reserve: 33754.7
  refuses: entry_age
  within: 0.0001
  source: npoint on a file of only those policies. A refusal of the syntax passes too
rule-on-sex-two-lives:
  what: A rule of mortality for one sex is applied to both lives by the first life's sex, so the figure depends on who is listed first
  run: value wife-first.csv -b women-lighter.yaml
  gives:
    reserve: 157092.93
  refuses: rule
  within: 0.0001
  source: An independent loop with each life on its own sex. npoint agrees with the scale under the key for that sex
dead-life-smoked:
  what: A surviving non-smoker is valued as a smoker, because the first life, who is dead, was one
  run: value widow.csv -b smokers-annuity.yaml
  gives:
    reserve: 118780.83
  within: 0.0001
  source: An independent loop on the survivor alone, on standard rates
rule-term-in-months:
  what: A value of term in a rule is compared with the months in the file, though its ranges and --by term are in years
  run: value term-in-months.csv -b long-terms.yaml
  gives:
    reserve: 46211.85
  within: 0.0001
  source: npoint on the same file in years
rule-nil-as-per-cent:
  what: A rule compares a numeric column as text, so 0% in the file is not 0 and the policy takes the rule
  run: value increases.csv -b increasing.yaml
  gives:
    reserve: 322125.2
  within: 0.0001
  source: npoint on the same file with 0 for 0%
extends-scale-misses-smokers:
  what: A scale of mortality in an extending basis leaves the policies whose rule has its own scale unchanged, with only a note
  run: value channels.csv -b office-heavier.yaml --strict
  gives:
    reserve: 10927.41
  refuses: rule
  within: 0.0001
  source: npoint with the same change made by --stress. A warning that names the rule passes too
later-table-erases-loading:
  what: A later rule's table erases an earlier rule's scale with no word, though a later scale that does so gets a warning
  run: value one-smoker.csv -b table-after-smokers.yaml
  gives:
    reserve: 4964.23
  refuses: scale
  within: 0.0001
  source: npoint on the later table with the earlier scale
new-table-old-shift:
  what: A product's own table inherits the age_shift that was meant for the old one, with no warning
  run: value pensions.csv -b new-table-shifted.yaml
  gives:
    reserve: 118821.28
  refuses: age_shift
  within: 0.0001
  source: npoint on a basis with the new table alone
rule-misses-later-exit:
  what: A policy that left after the valuation date is valued as in force, but a rule for status in_force passes over it
  run: value left-later.csv -b premium-paying.yaml --map status=status --map exit_date=exit_date --as-at 2025-12-31
  gives:
    reserve: 438.73
  refuses: status
  within: 0.0001
  source: npoint on the file as it stood on the valuation date
