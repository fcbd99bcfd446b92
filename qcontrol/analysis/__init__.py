"""Questions that follow the optimum, and the estimation that precedes it."""
