"""A network without a fusion centre: local estimates, compression and the distributed estimate."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wsncore import noise
from wsncore.network import graphs
from wsncore.network.admm import consensus
from wsncore.problem import DecoupledProblem, as_gains, as_theta, link_information
from wsncore.validation import (
    Array,
    Seed,
    as_generator,
    as_noise,
    as_numbers,
    as_positive,
    did_you_mean,
)

RULES = ("information", "best-link")


@dataclass(frozen=True, eq=False)
class DistributedEstimate:
    """Each node's estimate (22), NaN while it has none; `history` as in `Consensus`."""

    estimates: Array = field(repr=False)
    iterations: int
    converged: bool
    rho: float
    history: Array | None = field(default=None, repr=False)


class Network:
    """N nodes that observe one parameter and relay it to their neighbours, (1)-(5).

    `links[i, k]` is the channel from node k to node i, and zero where there is no edge; it may be
    dense or sparse. Each noise is one variance or one per node. Arrays are indexed by position;
    `labels` holds the nodes' names.
    """

    def __init__(
        self,
        links: Any,
        sensor_noise: ArrayLike,
        receiver_noise: ArrayLike,
        labels: Sequence[Hashable] | None = None,
    ):
        names = None if labels is None else list(labels)
        self.links = graphs.as_links("links", links, names).astype(complex, copy=False)
        self.nodes = self.links.shape[0]
        self.labels = list(range(self.nodes)) if names is None else names
        self.sensor_noise = as_noise("sensor_noise", sensor_noise, self.nodes, "node")
        self.receiver_noise = as_noise(
            "receiver_noise", receiver_noise, self.nodes, "node", definite=True
        )
        for name in ("sensor_noise", "receiver_noise"):
            if getattr(self, name).ndim == 2:
                raise ValueError(f"{name} is correlated; a network takes one variance per node")
        # The two ends of each stored link.
        self._hearer = np.repeat(np.arange(self.nodes), np.diff(self.links.indptr))
        self._sender = self.links.indices

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        sensor_noise: ArrayLike,
        receiver_noise: ArrayLike,
        attribute: str = "channel",
    ) -> "Network":
        """From a NetworkX graph whose edges hold their channel in `attribute`, or 1 if none does.

        In a directed graph the edge (k, i) is the channel from k to i.
        """
        import networkx as nx

        if not isinstance(graph, nx.Graph) or graph.is_multigraph() or len(graph) < 2:
            raise ValueError("graph must be a NetworkX Graph or DiGraph of two or more nodes")
        bare = [(k, i) for k, i, channel in graph.edges(data=attribute) if channel is None]
        if bare and (len(bare) < graph.number_of_edges() or attribute != "channel"):
            raise ValueError(f"graph has no {attribute!r} on the edge {bare[0]!r}; set it there")
        if bare and any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
            doubt = "the graph's 'weight' was not used, and every channel is 1"
            warnings.warn(f"{doubt}; if it is the channel, pass attribute='weight'", stacklevel=2)
        links = nx.to_scipy_sparse_array(graph, weight=attribute, dtype=complex).T
        return cls(links, sensor_noise, receiver_noise, list(graph))

    @classmethod
    def from_positions(
        cls,
        positions: ArrayLike,
        radius: float,
        sensor_noise: ArrayLike,
        receiver_noise: ArrayLike,
        path_loss: float = 1.0,
        seed: Seed = 0,
        labels: Sequence[Hashable] | None = None,
    ) -> "Network":
        """Link nodes within `radius` by h = exp(jγ) / d^path_loss, with γ random and reciprocal."""
        points = graphs.as_positions(positions)
        names = range(len(points)) if labels is None else list(labels)
        if len(names) != len(points):
            raise ValueError(f"labels has {len(names)} entries; pass {len(points)}, one per node")
        pairs, distances = graphs.pairs_in_range(points, as_positive("radius", radius))
        if not distances.all():
            twins = graphs.name_nodes(pairs[distances.argmin()], names)
            raise ValueError(f"positions puts {twins} in one place; move or remove one of them")
        phases = np.exp(2j * np.pi * as_generator(seed).random(len(pairs)))
        loss = distances ** as_numbers("path_loss", path_loss)
        links = graphs.reciprocal_links(len(points), pairs, phases / loss)
        if fault := graphs.disconnection(graphs.pattern(links), names):
            exact, enough = graphs.connecting_radius(points), ample_radius(points)
            raise ValueError(
                f"at radius {radius:g} {fault}; the smallest radius that connects it is "
                f"{exact:.6g}, so use {enough:g} or more"
            )
        return cls(links, sensor_noise, receiver_noise, names)

    def __repr__(self) -> str:
        return f"Network({self.nodes} nodes, {self.links.nnz // 2} edges)"

    @property
    def adjacency(self) -> sparse.csr_array:
        return graphs.pattern(self.links)

    def simulate(self, gains: ArrayLike, theta: complex, seed: Seed) -> sparse.csr_array:
        """One exchange (2): entry [i, k] is what node i receives from node k."""
        rng = as_generator(seed)
        sent = self._gains(gains) * (as_theta(theta) + noise.sample(self.sensor_noise, rng, 1)[0])
        received = self.links.copy()
        received.data *= sent[self._sender]
        received.data += noise.sample(self.receiver_noise[self._hearer], rng, 1)[0]
        return received

    def information(
        self, gains: ArrayLike | None = None, carriers: ArrayLike | None = None
    ) -> Array:
        """I_i(0): (8) over all that node i hears or, given carriers, (20) over what it keeps.

        Without carriers, its inverse is the local variance (7). The gains default to 1.
        """
        snr = self._link_snr() * np.abs(self._gains(gains)[self._sender]) ** 2
        return self._sum_kept(link_information(snr, self.sensor_noise[self._sender]), carriers)

    def state(self, gains: ArrayLike, received: Any, carriers: ArrayLike | None = None) -> Array:
        """P_i(0), (21), from the matrix that `simulate` returns."""
        samples = received if sparse.issparse(received) else as_numbers("received", received)
        if samples.shape != self.links.shape:
            raise ValueError(
                f"received has shape {samples.shape}; pass a matrix like links, as simulate returns"
            )
        heard = as_numbers("received", sparse.csr_array(samples)[self._hearer, self._sender])
        signal = self.links.data * self._gains(gains)[self._sender]
        spread = np.abs(signal) ** 2 * self.sensor_noise[self._sender]
        spread += self.receiver_noise[self._hearer]  # the diagonal of (5)
        return self._sum_kept(signal.conj() * heard / spread, carriers)

    def local_estimates(self, gains: ArrayLike, received: Any) -> Array:
        """Each node's estimate (6) from its neighbours alone."""
        return _ratio(self.state(gains, received), self.information(gains))

    def carriers(self, rule: str = "information", gains: ArrayLike | None = None) -> Array:
        """For each node, the neighbour that keeps its signal. Ties go to the lowest index.

        "information" is the paper's rule, with (8) taken at `gains`. "best-link" takes the link
        with the highest SNR, which is optimal whatever the gains.
        """
        if rule not in RULES:
            raise ValueError(f"rule {rule!r} is unknown; {did_you_mean(rule, RULES)}")
        if rule == "information":
            return self.carriers_by_value(self.information(gains))
        return self._best_hearers(self._link_snr())

    def carriers_by_value(self, values: ArrayLike) -> Array:
        """The paper's rule for given information values: the neighbour with the highest."""
        scores = as_numbers("values", values)
        if scores.shape != (self.nodes,) or np.iscomplexobj(scores):
            raise ValueError(f"values must be {self.nodes} real numbers, one per node")
        return self._best_hearers(scores[self._hearer].astype(float))

    def problem(self, carriers: ArrayLike | None = None) -> DecoupledProblem:
        """The compressed model (9)-(15). Row k of H is sensor k's link to its carrier."""
        kept = np.flatnonzero(self._kept(self.carriers() if carriers is None else carriers))
        kept = kept[np.argsort(self._sender[kept])]
        receiver_noise = self.receiver_noise[self._hearer[kept]]
        return DecoupledProblem(self.links.data[kept], self.sensor_noise, receiver_noise)

    def estimate(
        self,
        gains: ArrayLike,
        received: Any,
        carriers: ArrayLike,
        rho: float | None = None,
        **options: Any,
    ) -> DistributedEstimate:
        """Average I and P by consensus and divide, (20)-(25). `options` go to `consensus`."""
        start = [self.information(gains, carriers), self.state(gains, received, carriers)]
        if not start[0].any():
            raise ValueError("gains deliver no signal; give at least one node a nonzero gain")
        run = consensus(self.links, np.column_stack(start), rho, **options)
        estimates = _ratio(run.values[:, 1], run.values[:, 0].real)
        steps = run.history
        history = None if steps is None else _ratio(steps[..., 1], steps[..., 0].real)
        converged = run.converged and not np.isnan(estimates).any()
        return DistributedEstimate(estimates, run.iterations, converged, run.rho, history)

    def _gains(self, gains: ArrayLike | None) -> Array:
        return np.ones(self.nodes) if gains is None else as_gains(gains, self.nodes)

    def _link_snr(self) -> Array:
        return np.abs(self.links.data) ** 2 / self.receiver_noise[self._hearer]

    def _best_hearers(self, scores: Array) -> Array:
        best = np.full(self.nodes, -np.inf)
        np.maximum.at(best, self._sender, scores)
        # Scores that differ by rounding alone are a tie, on every machine.
        top = scores >= (best - 1e-12 * np.abs(best))[self._sender]
        carriers = np.full(self.nodes, self.nodes)
        np.minimum.at(carriers, self._sender[top], self._hearer[top])
        return carriers

    def _kept(self, carriers: ArrayLike) -> Array:
        """Which stored links survive compression: the selection matrices T_i, all at once."""
        chosen = np.asarray(carriers)
        if chosen.shape != (self.nodes,) or chosen.dtype.kind not in "iu":
            raise ValueError(f"carriers must be {self.nodes} node indices, as carriers() returns")
        kept = chosen[self._sender] == self._hearer
        stranded = np.flatnonzero(np.bincount(self._sender[kept], minlength=self.nodes) == 0)
        if len(stranded):
            who = graphs.name_nodes(stranded, self.labels)
            raise ValueError(
                f"carriers gives {who} a carrier that is no neighbour; pick one that is"
            )
        return kept

    def _sum_kept(self, terms: Array, carriers: ArrayLike | None) -> Array:
        if carriers is not None:
            terms = terms * self._kept(carriers)
        return np.add.reduceat(terms, self.links.indptr[:-1])


def ample_radius(points: Array) -> float:
    """`connecting_radius`, rounded up to four digits, for a message."""
    least = graphs.connecting_radius(points) * (1 - 1e-13)
    return float(Context(4, ROUND_CEILING).create_decimal(least))


def _ratio(state: Array, information: Array) -> Array:
    """P / I, (22). Where I is not positive, the node has no estimate."""
    missing = np.full(state.shape, np.nan, complex)
    return np.divide(state, information, out=missing, where=information > 1e-300)
