"""Our default solver, which is not in the paper."""

from wsncore.solvers.auto.multistart import SAME_HILL, WORK, align_phases, auto, climb_from

__all__ = ["SAME_HILL", "WORK", "align_phases", "auto", "climb_from"]
