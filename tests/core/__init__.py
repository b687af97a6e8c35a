"""The algorithms of wsncore, against dense formulas, brute force and other solvers."""
