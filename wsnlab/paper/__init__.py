"""The experiments of the paper's Figs. 2, 4, 5 and 6, as benchmarks that a new method can join.

=================== ======================================================================
`settings.py`       the sizes and noises of each experiment, and the draws that they give
`definitions.py`    the methods of each, and which of them its figure shows
`benchmark.py`      running one, with or without further methods
`pictures.py`       drawing the results, and their caption
`draws.py`          the results of the full-size run, which are kept in ``stored/``
`clarabel.py`       the SDP by an interior-point solver, for Fig. 2a
=================== ======================================================================

docs/comparing.md is the manual.
"""

from wsnlab.paper.benchmark import Experiment, experiment
from wsnlab.paper.clarabel import time_clarabel

__all__ = ["Experiment", "experiment", "time_clarabel"]
