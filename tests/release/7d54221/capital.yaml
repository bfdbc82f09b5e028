risks:
  mortality: mortality
  longevity: longevity
  expense: expenses
  lapse: [lapse up, lapse down, mass lapse]   # The largest of the three counts: Article 142(1).
  catastrophe: catastrophe
correlations:
  mortality:   [ 1,    -0.25, 0.25, 0,    0.25]
  longevity:   [-0.25,  1,    0.25, 0.25, 0   ]
  expense:     [ 0.25,  0.25, 1,    0.5,  0.25]
  lapse:       [ 0,     0.25, 0.5,  1,    0.25]
  catastrophe: [ 0.25,  0,    0.25, 0.25, 1   ]
