"""Our default solver, which is not in the paper."""

from wsncore.solvers.auto.multistart import align_phases, auto, auto_together, climb_from
from wsncore.solvers.auto.plan import SAME_HILL, WORK

__all__ = ["SAME_HILL", "WORK", "align_phases", "auto", "auto_together", "climb_from"]
