name: net
interest: 3%
mortality: {male: soa:42, female: soa:36}
