# 1 in each year, for ever: 1.04 / 0.04.
format: 1
period: year
discount_rate: 4% per year
M: 1
J: 1
p: [1]
R: [0]
P: [[0, 1]]
