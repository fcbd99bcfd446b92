# 1 in each year, for ever: 1 / (1 - 0.96).
format: 1
period: year
discount_factor: 0.96
M: 1
J: 1
p: [1]
R: [0]
P: [[0, 1]]
