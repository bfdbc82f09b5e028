# The assumptions that the other files here extend. All are made up, and so are the two tables of rates.
# Each of those files is for one plan of sample_data/contracts_book.csv, as in --where plan=RISING.
name: plain
method: gross_premium
projection: monthly
interest: 3.5%
mortality: {male: soa:42, female: soa:36, scale: 45%}
expenses: {per_policy: 45, share_of_premium: 2%, per_claim: 200, inflation: 2.5%}
commission: [40%, 2.5%]
lapse: [10%, 8%, 6%, 5%]
surrender_value: 0%
