# The life underwriting stresses of the Solvency II standard formula: Delegated Regulation (EU) 2015/35.
# Left out: disability (Article 139), revision (141), the 70% mass lapse of group pension business, making policies
# paid up, the cap of 20 points on a fall in lapses (it binds only above 40% a year), and the aggregation (136).
# Each changes the experience, and leaves the contract alone.
mortality: {mortality: +15%, adverse: true, hold: &contract [surrender_values, net_premium]}   # Article 137
longevity: {mortality: -20%, adverse: true, hold: *contract}        # Article 138
expenses: {expenses: +10%, inflation: +1%, hold: *contract}         # Article 140
lapse up: {lapse: +50%, adverse: true, hold: *contract}             # Article 142(2)
lapse down: {lapse: -50%, adverse: true, hold: *contract}           # Article 142(3)
mass lapse: {mass_lapse: 40%, adverse: true, hold: *contract}       # Article 142(6)
catastrophe: {catastrophe: 0.15%, adverse: true, hold: *contract}   # Article 143
