"""Our default solver, which is not in the paper.

It searches over the combiner y, the weights of the antennas, from which the best gains follow in
closed form. Read the files in this order:

================== ===========================================================================
`strategies`       which search each constraint gets; a new constraint is added there
`combiners`        the information as a function of y, under each constraint
`multistart`       the starting points, and how the poor ones are dropped and the best restarted
`climb`            L-BFGS from many starts at once
`alternation`      the search for selection at equal modulus
`levels`           changes of one sensor's level at a time, for quantized phases
`gain_search`      a search over the gains themselves, where there is no closed form
`waterfilling`     the exact answer for separate links
`plan`             how many starts, steps and restarts all this gets
================== ===========================================================================
"""

from wsncore.solvers.auto.strategies import align_phases, auto, auto_together, combiner_landscape

__all__ = ["align_phases", "auto", "auto_together", "combiner_landscape"]
