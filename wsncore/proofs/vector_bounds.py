"""Lower bounds on tr E for several parameters. Notebook 13 derives them.

E = (J + S^-1)^-1, where J = F^H C^-1 F is the information in the received signal and S the prior.
None of the four bounds is always the highest. Where V is correlated they use its independent part,
since less noise can only lower the error.
"""

import time

import numpy as np

from wsncore.constraints import Constraint, Energy, PhaseOnly, QuantizedPhase, Selection
from wsncore.noise import square_root
from wsncore.problem import Problem
from wsncore.proofs.relaxation import information_bound
from wsncore.solvers.auto.climb import TINY
from wsncore.solvers.methods import design
from wsncore.solvers.power import phase_factor, strengths
from wsncore.validation import Array
from wsncore.vector import VectorProblem

_SOFTNESSES = 3e-2, 3e-3  # λ_max is smoothed over this share of tr E, first roughly and then finely


def trace_bound(problem: VectorProblem, constraint: Constraint, deadline: float) -> float:
    """Return a value that tr E does not fall below, for a constraint in its unit form."""
    # Any positive definite matrix gives valid bounds. The E of a good design gives high ones.
    error = problem.covariance(design(problem, Energy(), starts=8).gains)
    return max(
        _perfect_radio_bound(problem),
        _separate_axes_bound(problem, constraint, error, deadline),
        _joint_axes_bound(problem, constraint, error, deadline),
        _dual_bound(problem, constraint, error, deadline),
    )


def _perfect_radio_bound(problem: VectorProblem) -> float:
    """A receiver learns no more than the sensors know, and in no more directions than it has."""
    v = problem.independent_noise
    least_errors: Array = np.zeros(problem.parameters)  # the eigenvalues of E, in rising order
    if v.min() >= 1e-12 * np.abs(problem.loadings).max() ** 2:  # no sensor is noiseless
        observed = problem.loadings.conj().T @ (problem.loadings / v[:, None])
        error = problem.root @ problem.invert(observed) @ problem.root.conj().T
        least_errors = np.linalg.eigvalsh(error)
    rank = len(problem.whitened)
    if problem.prior is not None and problem.parameters > rank:
        # In the directions that it does not see, the error is the prior's, at best its smallest.
        unseen = np.linalg.eigvalsh(problem.prior)[: problem.parameters - rank]
        least_errors[rank:] = np.maximum(least_errors[rank:], unseen)
    return float(least_errors.sum())


def _prior_information(problem: VectorProblem, axes: Array) -> Array:
    """x^H S^-1 x for each column x of `axes`, which is zero without a prior."""
    if problem.prior is None:
        return np.zeros(problem.parameters)
    return (axes.conj().T @ np.linalg.inv(problem.prior) @ axes).diagonal().real


def _separate_axes_bound(
    problem: VectorProblem, constraint: Constraint, error: Array, deadline: float
) -> float:
    """Let each axis x of `error` have gains of its own: tr E ≥ Σ 1 / (x^H J x + x^H S^-1 x)."""
    axes = np.linalg.eigh(error).eigenvectors
    received = [information_bound(problem.along(axis), constraint, deadline) for axis in axes.T]
    return float(np.sum(1 / (received + _prior_information(problem, axes))))


def _joint_axes_bound(
    problem: VectorProblem, constraint: Constraint, error: Array, deadline: float
) -> float:
    """Let one set of gains serve all the axes x, whose errors e are their weights.

    By Cauchy-Schwarz, tr E ≥ (Σ e)² / Σ e² x^H (J + S^-1) x. The part with J is at most the
    information about one parameter at P times the antennas, one copy of the channel for each axis.
    Unlike the dual bound, this one knows which sensors may send, and that two levels are real.
    """
    errors, axes = np.linalg.eigh(error)
    weights = errors.clip(min=1e-12 * errors[-1]) / errors[-1]
    loadings = (problem.observation @ axes * weights).T  # (P, N)
    channel = (loadings[:, None] * problem.whitened).reshape(-1, problem.sensors)
    stacked = Problem(channel, problem.independent_noise / (strengths(loadings) + TINY), 1.0)
    received = information_bound(stacked, constraint, deadline)
    known = weights**2 @ _prior_information(problem, axes)
    return float(weights.sum() ** 2 / (received + known))


def _dual_bound(
    problem: VectorProblem, constraint: Constraint, error: Array, deadline: float
) -> float:
    """The highest bound of `_Dual`, which knows that the axes need different combiners."""
    from scipy.optimize import minimize

    G = problem.whitened
    v = problem.independent_noise
    if isinstance(constraint, PhaseOnly | QuantizedPhase):  # (53) takes the sensor noise into G
        G = phase_factor(Problem(G, v, 1.0))
        v = np.zeros_like(v)
    dual = _Dual(problem, G, v, error, capped=not isinstance(constraint, Energy | Selection))

    work_per_step = problem.sensors * (problem.parameters * len(G)) ** 2
    options = {"maxfun": 4 + int(min(200, 2e8 / work_per_step))}
    x = dual.start()
    for softness in _SOFTNESSES:
        if time.monotonic() < deadline:
            found = minimize(
                dual.loss, x0=x, args=(softness,), method="L-BFGS-B", jac=True, options=options
            )
            x = found.x
    return float(dual.highest * error.trace().real)


class _Dual:
    """A family of lower bounds on tr E, for the channel G and the noise v.

    For any P x P matrix R, tr E ≥ 2 Re tr R - tr(R^H S^-1 R) - tr(R^H J R). With b_i the rows of
    A R, and any vectors w_i, no gains make the last term exceed

        Σ ‖b_i - w_i‖² / v_i + λ_max(Σ k_i k_i^H / d_i),    k_i = w_i ⊗ g_i.

    That holds for d_i = 1 / N under a fixed energy, and for any d > 0 of sum 1 if all |a_i| ≤ 1,
    which `capped` says. So every R, w and d give a valid bound, and `highest` is the best so far.

    The variables are scaled by the root of `error`, which makes the bound a share of its trace.
    The real vector x holds log d, then R, then the rows z_i = (b_i - w_i) / √v_i.
    """

    def __init__(self, problem: VectorProblem, G: Array, v: Array, error: Array, *, capped: bool):
        root = square_root(error)
        self.G = G
        self.deviations = np.sqrt(v)[:, None]
        self.capped = capped
        self.A = problem.observation @ root
        self.identity = root / np.linalg.norm(root)  # so that tr R becomes a product with this
        self.prior_information = np.zeros_like(root)
        if problem.prior is not None:
            self.prior_information = root @ np.linalg.solve(problem.prior, root)
        self.highest = 0.0

    def start(self) -> Array:
        """Equal d, R = `error` and w = b."""
        return self._pack(np.zeros(len(self.A)), self.identity, np.zeros_like(self.A))

    def loss(self, x: Array, softness: float) -> tuple[float, Array]:
        """Minus the bound, with λ_max smoothed to a log-sum-exp, and the gradient of that."""
        from scipy.special import logsumexp, softmax

        sensors, parameters = self.A.shape
        R, z = np.split(x[sensors:].view(complex).reshape(-1, parameters), [parameters])
        d = softmax(x[:sensors])
        w = self.A @ R - self.deviations * z
        K = (w.T[:, None] * self.G).reshape(-1, sensors) / np.sqrt(d)  # its columns are k_i / √d_i
        eigenvalues, vectors = np.linalg.eigh(K @ K.conj().T)
        other_terms = np.vdot(2 * self.identity - self.prior_information @ R, R).real
        other_terms -= np.vdot(z, z).real
        self.highest = np.fmax(self.highest, other_terms - eigenvalues[-1])

        # The chain rule, from K back to w, and on to d, R and z.
        by_K = (vectors * softmax(eigenvalues / softness)) @ (vectors.conj().T @ K)
        by_blocks = by_K.reshape(parameters, -1, sensors)
        by_w = np.einsum("pmn,mn->np", by_blocks, self.G.conj() / np.sqrt(d))
        by_log_d = np.zeros(sensors)
        if self.capped:
            shares = np.vecdot(K.T, by_K.T).real  # of the smoothed λ_max, for each sensor
            by_log_d = d * shares.sum() - shares
        by_R = self.prior_information @ R - self.identity + self.A.conj().T @ by_w
        by_z = z - self.deviations * by_w
        loss = softness * logsumexp(eigenvalues / softness) - other_terms
        return loss, self._pack(by_log_d, 2 * by_R, 2 * by_z)

    @staticmethod
    def _pack(log_d: Array, R: Array, z: Array) -> Array:
        return np.append(log_d, np.vstack([R, z]).view(float))
