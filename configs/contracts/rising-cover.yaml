# For the plan RISING. The cover rises at each anniversary by the policy's own rate, and the premium by half as much again.
# The book has the sum assured and the premium as they were at the start.
extends: plain.yaml
name: rising cover
payments:
  claims: claims * (1 + rise) ** (policy_year - 1)
  premiums: premiums * (1 + 1.5 * rise) ** (policy_year - 1)
