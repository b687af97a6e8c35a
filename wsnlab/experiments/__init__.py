"""What a notebook imports: scenarios, the Monte Carlo driver, figures and the ledger."""

from wsncore import moved
from wsnlab.experiments.exercises import Exercise
from wsnlab.experiments.explorables import explore_arrows, explore_consensus, explore_table_one
from wsnlab.experiments.intervals import Estimate, estimate
from wsnlab.experiments.montecarlo import held_to, solver, sweep, sweep_together
from wsnlab.experiments.report import Report, check, residual, standard_errors
from wsnlab.experiments.results import Sweep
from wsnlab.experiments.scenarios import correlated_covariance, fusion_centre, geometric_network
from wsnlab.experiments.sliders import slider
from wsnlab.experiments.style import draw_network, plot_sweep

__getattr__ = moved.attributes_of("wsncore.experiments")

__all__ = [
    "Estimate",
    "Exercise",
    "Report",
    "Sweep",
    "check",
    "correlated_covariance",
    "draw_network",
    "estimate",
    "explore_arrows",
    "explore_consensus",
    "explore_table_one",
    "fusion_centre",
    "geometric_network",
    "held_to",
    "plot_sweep",
    "residual",
    "slider",
    "solver",
    "standard_errors",
    "sweep",
    "sweep_together",
]
