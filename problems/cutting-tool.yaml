# A cutting tool, with downtime and blind revision
# The numbers are illustrative. A profit is a negative cost.
name: Cutting tool
period: hour
inspection_cost: 4
inspection_time: 0.1

# The tool may also be changed without gauging it, so even a sharp one has a revision_cost.
blind_revision: true

states:
  - {name: sharp, running_cost: -120, revision_cost: 90, revision_time: 0.5}
  - {name: worn, running_cost: -112, revision_cost: 90, revision_time: 0.5}
  - {name: dull, running_cost: -70, revision_cost: 110, revision_time: 0.5}
  - {name: broken, repair_cost: 600, repair_time: 3}

transitions:
  sharp: {sharp: 0.95, worn: 0.05}
  worn: {worn: 0.88, dull: 0.115, broken: 0.005}
  dull: {dull: 0.85, broken: 0.15}
