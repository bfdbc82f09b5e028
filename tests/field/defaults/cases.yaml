# Synthetic. test_defaults.py says how to read these.
dead-policy:
  what: A policy whose status is Death is valued as in force
  run: value dead.csv -b net.yaml
  gives:
    reserve: 42346.82
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, without the dead policy
paid-up-policy:
  what: A policy whose status is Paid up is credited with future premiums
  run: value paid-up.csv -b net.yaml
  gives:
    reserve: 65273.33
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, with no more premiums on that policy
blend:
  what: A gross premium basis that names no projection blends two anniversaries for policies in mid-year
  run: value midyear.csv -b gross.yaml
  gives:
    reserve: 53503.24
  within: 0.002
  source: an independent month-by-month loop
instalments:
  what: Premiums that the file says are monthly are valued as yearly in advance
  run: value monthly-premiums.csv -b yearly.yaml
  gives:
    reserve: 10487.25
  within: 0.001
  source: an independent loop over policy years on the same Makeham law, with twelve instalments and uniform deaths
repeated-row:
  what: A row that appears twice is valued twice
  run: value twice.csv -b net.yaml
  gives:
    reserve: 49497.66
  refuses: policy_id
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, with each policy once
repeated-rows-large:
  what: In a file of over 300,000 rows, 100 repeated rows are valued twice with no message
  run: value large.parquet -b net.yaml
  gives:
    reserve: 23294623.58
  refuses: policy_id
  within: 1.0e-05
  source: an independent loop over policy years on the same Makeham law, times the 300,000 distinct policies
stress-reprices:
  what: An interest stress on a yearly basis also rewrites the surrender values
  run: value savings.csv -b lapses.yaml --stress rates-down.yaml
  gives:
    change: 3303.27
  within: 0.001
  source: an independent loop over policy years on the same Makeham law, with surrender values on the unstressed basis
sweep-reprices:
  what: A sweep of interest on a gross premium basis also rewrites the surrender values
  run: value savings.csv -b lapses.yaml --vary interest=5%,3%
  gives:
    reserve: 21888.6
  refuses: contract_basis
  within: 0.001
  source: an independent loop over policy years on the same Makeham law, with surrender values on the basis as written
second-life:
  what: A policy with a second life and no payable_on is valued on one life
  run: value two-lives.csv -b net.yaml
  refuses: payable_on
  source: no figure is right until the file says which death; first death is 15578.20 by an independent loop
unread-indexation:
  what: An annuity that rises by 3% a year is valued as level
  run: value indexed.csv -b net.yaml
  gives:
    reserve: 231224.89
  refuses: indexation
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
annuity-term:
  what: A five-year annuity with its term in `term` is valued for life
  run: value annuity-term.csv -b net.yaml
  gives:
    reserve: 42434.37
  refuses: annuity_term
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
no-surrender-value:
  what: Savings policies lapse for nothing, because the basis names no surrender value
  run: value savings.csv -b no-surrender-value.yaml
  refuses: surrender_value
  source: no figure is right until the basis says; at 90% of the reserve it is 14579.74 by an independent loop
thousands:
  what: A column headed as thousands is valued as units
  run: value thousands.csv -b net.yaml --map "sum_assured=SA (000)"
  gives:
    reserve: 49497.66
  refuses: --multiply
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, on the amounts times 1,000
duration-from-one:
  what: The two ages show that durations count from 1, and they are read as years completed
  run: value policy-year.csv -b net.yaml
  gives:
    reserve: 197990.65
  refuses: --duration-from
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, at the age now less the age at entry
two-loadings:
  what: A smoker in heavy work loses the smoker loading, and is valued as lighter than other smokers
  run: value loaded.csv -b bands.yaml
  gives:
    reserve: 12125.24
  refuses: scale
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, with both loadings multiplied
stress-unsigned:
  what: A stress written as 115% multiplies mortality by 2.15
  run: value savings.csv -b yearly.yaml --stress heavier.yaml
  gives:
    change: 1295.48
  refuses: 115%
  within: 0.001
  source: an independent loop over policy years on the same Makeham law, at 1.15 times mortality
continuous-curve:
  what: A curve headed as continuously compounded is read as yearly, with no message
  run: value pension.csv -b curve.yaml
  gives:
    reserve: 123961.99
  refuses: compounding
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, at a force of interest of 5%
sweep-skips-product:
  what: The row labelled 3% is valued at 5%, because the product has its own rate
  run: value pension.csv -b by-product.yaml --vary interest=5%,3%
  gives:
    reserve: 154396.58
  refuses: interest
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law, at 3%
quiet-textbook:
  what: A textbook net premium reserve needs no option
  run: value textbook.csv -b net.yaml
  gives:
    reserve: 38007.32
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
quiet-textbook-gross:
  what: A textbook gross premium policy value, on an anniversary, needs no option
  run: value savings.csv -b gross.yaml
  gives:
    reserve: 15789.4
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
quiet-all-active:
  what: A status that is Active on every row changes nothing
  run: value active.csv -b net.yaml
  gives:
    reserve: 49497.66
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
quiet-annuity:
  what: A textbook annuity in arrears needs no option
  run: value annuity.csv -b net.yaml
  gives:
    reserve: 125497.9
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
quiet-thirty-columns:
  what: Thirty columns of names, addresses and servicing data need no option
  run: value wide.csv -b net.yaml
  gives:
    reserve: 492068.8
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
quiet-two-rates:
  what: A classical valuation on two bases works out the net premium afresh on each
  run: value plain.csv -b two-rates.yaml
  gives:
    reserve: 56456.47
  within: 0.0001
  source: an independent loop over policy years on the same Makeham law
