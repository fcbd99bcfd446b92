"""Questions about a problem: solve, evaluate, compare, simulate and sweep."""
