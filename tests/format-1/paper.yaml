# Every later release must open the files in this folder. Add to them, but never edit them.
format: 1
name: A three-quality press
M: 3
T_i: [25, 25, 25]
J: 4
p(i): {1: 9, 2: 5, 3: 3}
R: [130, 40, 35]
P:
  - [1/2, 50%, 0, 0]
  - {0: .1, 1: 2e-1, 2: 0.7}
  - [0, 0, 0.2, 0.8]
