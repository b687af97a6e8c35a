"""Section III and beyond: Table I, the default solver, baselines, bounds and proofs."""
