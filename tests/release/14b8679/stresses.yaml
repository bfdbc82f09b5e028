mortality: {mortality: +15%, adverse: true}
expenses: {expenses: +10%, inflation: +1%}
lapse down: {lapse: -50%, adverse: true}
mass lapse: {mass_lapse: 40%, adverse: true}
catastrophe: {catastrophe: 0.15%}
rates down: {interest: -1%}
