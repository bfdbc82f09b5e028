title: A stored quarter-end
parameters: {opening: 2025-09-30, as_at: 2025-12-31}
defaults:
  book: december.csv
  layout: layout.yaml
  as_at: ${as_at}
  from: ${opening}
  basis: monthly.yaml
steps:
  reserve: {command: value, by: product}
  movement: {command: movement, opening: september.csv, closing: december.csv, exceptions: exceptions.csv}
  capital: {command: value, stress: stresses.yaml, aggregate: capital.yaml}
  points: {command: pocket, points: 80, basis: null}
