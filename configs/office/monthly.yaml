# The best estimate month by month, with commission and an initial expense, for office_midyear.csv. All are made up.
extends: best-estimate.yaml
name: office monthly
projection: monthly
commission: [60%, 2.5%]
expenses: {initial: 250}
