mortality: {mortality: +15%}
rates down: {interest: -1%, adverse: true}
