"""Section II: links, carriers and consensus."""

from wsncore.network.admm import Consensus, consensus
from wsncore.network.model import DistributedEstimate, Network
from wsncore.network.rho import choose_rho

__all__ = ["Consensus", "DistributedEstimate", "Network", "choose_rho", "consensus"]
