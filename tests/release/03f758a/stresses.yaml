mortality: {mortality: +15%, adverse: true, hold: &contract [surrender_values, net_premium]}
expenses: {expenses: +10%, inflation: +1%, hold: *contract}
mass lapse: {mass_lapse: 40%, adverse: true, hold: *contract}
catastrophe: {catastrophe: 0.15%, hold: *contract}
rates down: {interest: -1%, hold: []}
