"""Sensor gain design for parameter estimation in wireless sensor networks."""

from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.files import (
    load_channel,
    load_channels,
    load_gains,
    load_links,
    load_noise,
    load_positions,
    save_gains,
)
from wsncore.network import Consensus, DistributedEstimate, Network, choose_rho, consensus
from wsncore.network.graphs import connecting_radius, largest_piece, without_one_way
from wsncore.problem import Problem
from wsncore.proofs.bounds import lower_bound
from wsncore.proofs.certify import Proof, certify
from wsncore.solvers.methods import design, design_many
from wsncore.solvers.result import Design
from wsncore.vector import VectorProblem

__version__ = "0.1.0"

__all__ = [
    "Consensus",
    "Constraint",
    "Design",
    "DistributedEstimate",
    "Energy",
    "Network",
    "PhaseOnly",
    "PowerLimit",
    "Problem",
    "Proof",
    "QuantizedPhase",
    "Selection",
    "VectorProblem",
    "certify",
    "choose_rho",
    "connecting_radius",
    "consensus",
    "design",
    "design_many",
    "largest_piece",
    "load_channel",
    "load_channels",
    "load_gains",
    "load_links",
    "load_noise",
    "load_positions",
    "lower_bound",
    "save_gains",
    "without_one_way",
]
