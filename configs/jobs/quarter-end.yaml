# A quarter-end for the synthetic sample extracts. Run it with: npoint run configs/jobs/quarter-end.yaml -o pack
# For another quarter, add --with as_at=DATE --with opening=DATE.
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
    opening: ../../sample_data/extract_${opening}.csv
    closing: ../../sample_data/extract_${as_at}.csv
    exceptions: exceptions.csv
  deaths:
    command: experience
    decrement: death
    by: product
  lapses:
    command: experience
    decrement: lapse
    by: product
  capital:
    command: value
    stress: ../stresses/solvency-ii-life.yaml
    aggregate: ../capital/solvency-ii-life.yaml
  points:
    command: pocket
    previous: ../../sample_data/pocket_${opening}.csv
    # A treaty is not in proportion to the sum assured, so the pocket is fitted to the basis that has it.
    fit: ../office/reinsured.yaml
  check:
    command: check
    pocket: {step: points}
    inforce: ../../sample_data/extract_${as_at}.csv
    stress: ../stresses/solvency-ii-life.yaml
    aggregate: ../capital/solvency-ii-life.yaml
    tolerance: [reserve=0.25%, capital=2%, 5%]
