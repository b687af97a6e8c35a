"""Design the gains with which wireless sensors relay what they measure.

N sensors observe a parameter θ in noise, and each multiplies its reading by a complex gain
before it sends. This package finds the gains that give the receiver's estimate the least
variance. It follows "Optimized Transmission for Parameter Estimation in Wireless Sensor
Networks", by Khobahi, Soltanalian, Jiang and Swindlehurst. Numbers such as (28) are the paper's
equations, and the notebooks derive them.

Describe a fusion centre as a `Problem`, or a network without one as a `Network`. Choose a
constraint on the gains, and call `design`. Then `lower_bound` and `certify` say how much better
any gains could be. `least_energy` asks the reverse: what a given variance costs.

=================================================  ==============================
Part of the paper                                  File
=================================================  ==============================
II-A to II-C: links, local estimates, compression  ``network/model.py``
II-D: consensus by ADMM, (18)-(19)                 ``network/admm.py``
II-E: the fusion centre and its variance, (28)     ``problem.py``
III: Table I as printed, (29)-(43)                 ``solvers/cyclic.py``
III: Table I as `design` runs it for diagonal V    ``solvers/cyclic_diagonal.py``
III-A, III-B: constraints, projections, (44)-(52)  ``constraints.py``
III-C: phase-only gains, (53)-(54)                 ``solvers/power.py``
IV: the methods that it compares with              ``solvers/baselines.py``
Appendix A: the bound on η₀, (55)-(57)             ``solvers/cyclic.py``
Beyond the paper: several parameters               ``vector.py``
Beyond the paper: the default solver               ``solvers/auto/``
Beyond the paper: lower bounds and proofs          ``proofs/``
=================================================  ==============================

File readers, random scenarios, sweeps and figures are in the package `wsnlab`.

Examples
--------
Two sensors reach one antenna in opposite phase, so that without gains their signals cancel.
The paper's Table I is the method "cyclic".

>>> import wsncore as wsn
>>> problem = wsn.Problem([[1, -1]], sensor_noise=0.5, receiver_noise=1)
>>> problem.variance([1, 1])
inf
>>> round(wsn.design(problem, wsn.PhaseOnly(), method="cyclic").variance, 4)
0.5
"""

from typing import TYPE_CHECKING

from wsncore import moved
from wsncore.constraints import Constraint, Energy, PhaseOnly, PowerLimit, QuantizedPhase, Selection
from wsncore.network import Consensus, DistributedEstimate, Network, choose_rho, consensus
from wsncore.network.graphs import connecting_radius, largest_piece, without_one_way
from wsncore.problem import Problem
from wsncore.proofs.bounds import lower_bound
from wsncore.proofs.certify import Proof, certify
from wsncore.solvers.gradient import information_gradient
from wsncore.solvers.least_energy import least_energy
from wsncore.solvers.methods import design, design_many
from wsncore.solvers.result import Design
from wsncore.vector import VectorProblem

__version__ = "0.3.0"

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
    "information_gradient",
    "largest_piece",
    "least_energy",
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

# The file functions are imported at their first use, since they need further libraries.
if TYPE_CHECKING:
    from wsnlab.files import (
        load_channel,
        load_channels,
        load_gains,
        load_links,
        load_noise,
        load_positions,
        save_gains,
    )
else:
    __getattr__ = moved.attributes_of(__name__)
