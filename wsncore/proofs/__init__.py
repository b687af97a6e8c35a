"""Lower bounds on the variance, and branch and bound."""
