# Edit this, and give it to any command with --layout. A line that starts with # is a suggestion.
map:
  policy_id: "POLICY_NO"
  product: "PLAN_CODE"
  status: "STATUS"
  exit_date: "EXIT_DT"
  sex: "SEX"
  smoker: "SMOKER"
  date_of_birth: "DOB"
  sex2: "SEX_2"
  date_of_birth2: "DOB_2"
  payable_on: "JOINT_BASIS"
  issue_date: "ISSUE_DT"
  maturity_date: "MATURITY_DT"
  premium_end_date: "PREM_END_DT"
  sum_assured: "SUM_ASSURED"
  bonus: "BONUS"
  modal_premium: "MODAL_PREM"
  premium_frequency: "PREM_FREQ"
  loan_rate: "LOAN_RATE"
  mortality_multiple: "MORT_MULT"
  annuity: "ANNUITY_PA"
  frequency: "ANN_FREQ"
  annuity_start_date: "ANN_START_DT"
  annuity_end_date: "ANN_END_DT"
  escalation: "ESCALATION"
codes:
  product:
    "wl01": whole_life
    "en01": endowment
    "pe01": pure_endowment
    "lt01": term
    "mp01": decreasing_term
    "an01": annuity
    "aj01": joint_life_annuity
    "as01": last_survivor
  premium_frequency:
    "s": single
  status:
    "if": in_force
    "pu": paid_up
    "dt": death
    "lp": lapse
    "sr": lapse
    "mt": maturity
ignore:
  - "CHANNEL"
  - "BRANCH"
date_order: "day-first"
age_basis: exact
all_columns: true
