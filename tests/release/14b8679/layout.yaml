# Edit this, and give it to any command with --layout. A line that starts with # is a suggestion.
map:
  policy_id: "Ref"
  product: "Plan"
  entry_age: "StartAge"
  duration: "PolicyYear"
  term: "Years"
  sum_assured: "Cover (000)"
  premium: "MonthlyCost"
set:
  sex: F
codes:
  product:
    "t": term
    "e": endowment
    "w": whole_life
multiply:
  "sum_assured": 1000.0
  "premium": 12.0
where:
  - {"status": {"not": ["Death"]}}
ignore:
  - "agent"
duration_from: 1
age_basis: exact
