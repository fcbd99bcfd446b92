# A filling line, checked by weighing a sample
# The numbers are illustrative. The line fills packs of 500 g, until its setting slips.
name: Filling line

# A sample takes a while to draw and weigh, so nothing is scheduled more finely than this.
period: 5 minutes

# To stop the line costs more for a false alarm, since the search goes on until all is ruled out.
states:
  - {name: in control, lasts: 20 hours, running_cost: 0, revision_cost: 50}
  - {name: shifted, running_cost: 100 per hour, revision_cost: 25}

# A sample costs 1, and 0.10 for each pack.
inspections:
  - {name: two, cost: 1.2, sample: 2, mean: {in control: 500, shifted: 504}, sd: 2}
  - {name: five, cost: 1.5, sample: 5, mean: {in control: 500, shifted: 504}, sd: 2}
  - {name: ten, cost: 2, sample: 10, mean: {in control: 500, shifted: 504}, sd: 2}
