"""Our default solver, which is not in the paper."""

from wsncore.solvers.auto.multistart import align_phases, auto, auto_together

__all__ = ["align_phases", "auto", "auto_together"]
