map:
  product: PLAN_CODE
  status: STATUS
  exit_date: EXIT_DT
  payable_on: JOINT_BASIS
  issue_date: ISSUE_DT
  maturity_date: MATURITY_DT
  premium_end_date: PREM_END_DT
  modal_premium: MODAL_PREM
  frequency: ANN_FREQ
  annuity_start_date: ANN_START_DT
  annuity_end_date: ANN_END_DT
codes:
  product:
    WL01: whole_life
    EN01: endowment
    PE01: pure_endowment
    LT01: term
    MP01: decreasing_term
    AN01: annuity
    AJ01: joint_life_annuity
    AS01: last_survivor
  status: {IF: in_force, PU: paid_up, DT: death, LP: lapse, SR: lapse, MT: maturity}
  premium_frequency: {S: single}
date_order: day-first
ignore: [BRANCH, CHANNEL]
all_columns: true
