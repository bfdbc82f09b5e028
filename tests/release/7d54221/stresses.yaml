mortality: {mortality: +15%, adverse: true, hold: &contract [surrender_values, net_premium]}   # Article 137
longevity: {mortality: -20%, adverse: true, hold: *contract}                    # Article 138
expenses: {expenses: +10%, commission: +10%, inflation: +1%, hold: *contract}   # Article 140, and EIOPA's Q&A 1995
lapse up: {lapse: +50%, adverse: true, hold: *contract}                         # Article 142(2)
lapse down: {lapse: -50%, lapse_limit: 20%, adverse: true, hold: *contract}     # Article 142(3)
mass lapse: {mass_lapse: 40%, adverse: true, hold: *contract}                   # Article 142(6)
catastrophe: {catastrophe: 0.15%, adverse: true, hold: *contract}               # Article 143
