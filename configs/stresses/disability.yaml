# The disability-morbidity stress of the Solvency II standard formula: Delegated Regulation (EU) 2015/35, Article 139.
# It is for a basis that declares a decrement called illness. Put your own decrement's name in its place.
# Left out: the fall of 20% in recoveries, since a decrement ends the policy.
# Run it beside solvency-ii-life.yaml, and add the risk to the capital file as capital/sample-office.yaml does.
disability: {illness: [+35%, +25%]}
