"""Monte Carlo experiments: random scenarios, the sweep over them, its workers and its results."""

from typing import TYPE_CHECKING

from wsncore import moved
from wsnlab.experiments.montecarlo.sweeps import (
    Scenario,
    SweepMethod,
    held_to,
    solver,
    sweep,
    sweep_together,
)
from wsnlab.experiments.montecarlo.workers import connect

__all__ = ["Scenario", "SweepMethod", "connect", "held_to", "solver", "sweep", "sweep_together"]

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__)
