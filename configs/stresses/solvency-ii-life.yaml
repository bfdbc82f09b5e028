# The life underwriting stresses of the Solvency II standard formula: Delegated Regulation (EU) 2015/35.
# Left out: revision (Article 141), the 70% mass lapse of group pension business, the mass lapse of deferred annuities,
# and options other than a full lapse, such as making a policy paid up. disability.yaml has Article 139.
# A mass lapse keeps the expenses per policy as they are, which EIOPA's Q&A 1678 says may be too optimistic.
# Each stress changes the experience, and leaves the contract alone.
mortality: {mortality: +15%, adverse: true}                    # Article 137
longevity: {mortality: -20%, adverse: true}                    # Article 138
expenses: {expenses: +10%, commission: +10%, inflation: +1%}   # Article 140, and EIOPA's Q&A 1995
lapse up: {lapse: +50%, adverse: true}                         # Article 142(2)
lapse down: {lapse: -50%, lapse_limit: 20%, adverse: true}     # Article 142(3)
mass lapse: {mass_lapse: 40%, adverse: true}                   # Article 142(6)
catastrophe: {catastrophe: 0.15%, adverse: true}               # Article 143
