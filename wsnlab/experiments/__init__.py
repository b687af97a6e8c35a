"""What a notebook imports. `report.py` is a notebook's own reporter, and uses all four parts.

=============== ==========================================================================
`montecarlo`    random scenarios, sweeps over them, and confidence intervals
`plots`         the look of the figures
`teaching`      exercises, sliders and live pictures
`record`        the manifest, the ledger and the index of a folder of results
=============== ==========================================================================
"""

from typing import TYPE_CHECKING

from wsncore import moved
from wsnlab.experiments.cautions import remark, require
from wsnlab.experiments.montecarlo.intervals import Estimate, estimate
from wsnlab.experiments.montecarlo.results import Sweep
from wsnlab.experiments.montecarlo.scenarios import (
    correlated_covariance,
    fusion_centre,
    geometric_network,
)
from wsnlab.experiments.montecarlo.sweeps import held_to, solver, sweep, sweep_together
from wsnlab.experiments.montecarlo.workers import one_thread
from wsnlab.experiments.plots.column import column_figure
from wsnlab.experiments.plots.style import draw_network, plot_sweep
from wsnlab.experiments.record import ledger
from wsnlab.experiments.report import Report, check, residual, standard_errors
from wsnlab.experiments.teaching.counting import multiplications
from wsnlab.experiments.teaching.exercises import Exercise
from wsnlab.experiments.teaching.explorables import (
    explore_arrows,
    explore_consensus,
    explore_table_one,
)
from wsnlab.experiments.teaching.lesson import keep_lesson, restore_lesson
from wsnlab.experiments.teaching.sliders import slider

__all__ = [
    "Estimate",
    "Exercise",
    "Report",
    "Sweep",
    "check",
    "column_figure",
    "correlated_covariance",
    "draw_network",
    "estimate",
    "explore_arrows",
    "explore_consensus",
    "explore_table_one",
    "fusion_centre",
    "geometric_network",
    "held_to",
    "keep_lesson",
    "ledger",
    "multiplications",
    "one_thread",
    "plot_sweep",
    "remark",
    "require",
    "residual",
    "restore_lesson",
    "slider",
    "solver",
    "standard_errors",
    "sweep",
    "sweep_together",
]

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__, "wsncore.experiments")
