# A quarter-end for the synthetic sample extracts. Run it with: npoint run configs/jobs/quarter-end.yaml -o pack
# For another quarter, add --with as_at=DATE --with opening=DATE. For an office's first, add --with opening=null.
title: Quarter-end valuation of the sample office
parameters:
  opening: 2025-09-30
  as_at: 2025-12-31

# Each default goes to every step that takes it. Paths are relative to this file.
defaults:
  book: ../../sample_data/extract_${as_at}.csv
  layout: ../layouts/extract.yaml
  as_at: ${as_at}
  from: ${opening}
  basis: ../office/reinsured.yaml

steps:
  data:
    command: validate
  reserve:
    command: value
    by: product
  movement:
    command: movement
    only_if: ${opening}
    opening: ../../sample_data/extract_${opening}.csv
    closing: ../../sample_data/extract_${as_at}.csv
    exceptions: exceptions.csv
  deaths:
    command: experience
    only_if: ${opening}
    decrement: death
    by: product
  lapses:
    command: experience
    only_if: ${opening}
    decrement: lapse
    by: product
  capital:
    command: value
    stress: &stresses [../stresses/solvency-ii-life.yaml, ../stresses/disability.yaml]
    aggregate: &capital ../capital/sample-office.yaml
  # Last quarter's figures, for the front page to set beside this quarter's.
  opening capital:
    command: value
    only_if: ${opening}
    book: ../../sample_data/extract_${opening}.csv
    as_at: ${opening}
    stress: *stresses
    aggregate: *capital
  points:
    command: pocket
    previous: ../../sample_data/pocket_${opening}.csv
    # A treaty is not in proportion to the sum assured, so the pocket is fitted to the basis that has it.
    fit: ../office/reinsured.yaml
  check:
    command: check
    pocket: {step: points}
    inforce: ../../sample_data/extract_${as_at}.csv
    stress: *stresses
    aggregate: *capital
    tolerance: [reserve=0.25%, capital=2%, risk_margin=2%, 5%]
