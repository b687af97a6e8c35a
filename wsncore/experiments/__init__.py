"""What a notebook imports: scenarios, the Monte Carlo driver, figures and the ledger."""

from wsncore import moved
from wsncore.experiments.intervals import Estimate, estimate
from wsncore.experiments.montecarlo import held_to, solver, sweep, sweep_together
from wsncore.experiments.report import Report, check, residual, standard_errors
from wsncore.experiments.results import Sweep
from wsncore.experiments.scenarios import correlated_covariance, fusion_centre, geometric_network
from wsncore.experiments.sliders import slider
from wsncore.experiments.style import draw_network, plot_sweep

__getattr__ = moved.attributes_of(__name__)

__all__ = [
    "Estimate",
    "Report",
    "Sweep",
    "check",
    "correlated_covariance",
    "draw_network",
    "estimate",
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
