name: published
valuation_year: 2026
interest: {spot: curves.csv, row: 2025-12-31, unit: percent, compounding: continuous}
mortality:
  table: national.csv
  where: {Year: 2019}
  per: 1000
  holds: rates
  last_age: 120
  corrections: {64: 0.0128}
  improvement: {scale: scale.csv, base_year: 2019}
