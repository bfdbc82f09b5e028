name: select
interest: 4%
mortality:
  male: {table: soa:2360, select: true, scale: 90%}
  female: {law: makeham, a: 0.00022, b: 0.0000027, c: 1.124}
claims: immediate
