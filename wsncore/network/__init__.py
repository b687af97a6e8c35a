"""Section II: links, carriers and consensus."""

from wsncore.network.admm import Consensus, choose_rho, consensus
from wsncore.network.model import DistributedEstimate, Network

__all__ = ["Consensus", "DistributedEstimate", "Network", "choose_rho", "consensus"]
