name: annuity
interest: 4%
mortality: {male: soa:2585, female: soa:2586}
