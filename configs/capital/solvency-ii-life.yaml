# The life underwriting risk module of the Solvency II standard formula. It goes with stresses/solvency-ii-life.yaml.
# The correlations are those of Article 136(3) of Delegated Regulation (EU) 2015/35. The other files here add a risk margin.
# Left out: the revision sub-module. So are all the other modules of the solvency capital requirement, such as market
# risk, and the loss-absorbing capacity of future bonuses and deferred taxes.
# For a basis that declares a decrement, see stresses/disability.yaml.
risks:
  mortality: mortality
  longevity: longevity
  expense: expenses
  lapse: [lapse up, lapse down, mass lapse]   # The largest of the three counts: Article 142(1).
  catastrophe: catastrophe
# The columns are in the same order as the rows.
correlations:
  mortality:   [ 1,    -0.25, 0.25, 0.25, 0,    0.25]
  longevity:   [-0.25,  1,    0,    0.25, 0.25, 0   ]
  disability:  [ 0.25,  0,    1,    0.5,  0,    0.25]
  expense:     [ 0.25,  0.25, 0.5,  1,    0.5,  0.25]
  lapse:       [ 0,     0.25, 0,    0.5,  1,    0.25]
  catastrophe: [ 0.25,  0,    0.25, 0.25, 0.25, 1   ]
