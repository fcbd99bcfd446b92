# The numerical example of the report
# H.C. Tijms, "Een kwaliteitscontrole probleem", Mathematisch Centrum BN 5/71, 1971.
# Quality 10 is best, 1 is worst and 0 is broken.
name: The example of Tijms (1971)
M: 10   # qualities
T: 25   # the longest wait between inspections
J: 30   # the cost of an inspection

# The cost of a period's production, p(1) to p(10).
p: [10, 9, 8, 7, 6, 5, 4, 3, 3, 3]

# The cost of a repair, R(0), and of a revision, R(1) to R(9).
R: [130, 40, 40, 40, 40, 40, 35, 35, 35, 35]

# From each quality 1 to 10, the chance of each quality 0 to 10 in the next period.
P:
  - [.5, .5,  0,  0,  0,  0,  0,  0,  0,  0,  0]
  - [.2, .2, .6,  0,  0,  0,  0,  0,  0,  0,  0]
  - [ 0, .2, .2, .6,  0,  0,  0,  0,  0,  0,  0]
  - [ 0,  0, .2, .2, .6,  0,  0,  0,  0,  0,  0]
  - [ 0,  0,  0, .2, .2, .6,  0,  0,  0,  0,  0]
  - [ 0,  0,  0,  0, .1, .2, .7,  0,  0,  0,  0]
  - [ 0,  0,  0,  0,  0, .1, .2, .7,  0,  0,  0]
  - [ 0,  0,  0,  0,  0,  0, .1, .2, .7,  0,  0]
  - [ 0,  0,  0,  0,  0,  0,  0, .1, .2, .7,  0]
  - [ 0,  0,  0,  0,  0,  0,  0,  0,  0, .2, .8]
