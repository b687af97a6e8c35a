"""A floor under tr E for several parameters, by duality. Notebook 13 derives it.

For any P x P matrix R, tr E ≥ 2 Re tr R - tr(R^H S^-1 R) - tr(R^H J R), where J = F^H C^-1 F. With
b_i the rows of A R, and any vectors w_i, no gains make the last term exceed

    Σ ‖b_i - w_i‖² / v_i + λ_max(Σ k_i k_i^H / d_i),    k_i = w_i ⊗ g_i.

That holds for d_i = 1 / N under a fixed energy, and for any d > 0 of sum 1 if all |a_i| ≤ 1. So
every choice of R, w and d gives a valid floor, and the search only raises it.
"""

import time

import numpy as np

from wsncore.noise import square_root
from wsncore.validation import Array
from wsncore.vector import VectorProblem


def dual_floor(
    problem: VectorProblem, G: Array, v: Array, capped: bool, error: Array, deadline: float
) -> float:
    """Return the floor for the channel G and the noise v. `capped` says that all |a_i| ≤ 1.

    `error` is the E of a good design. It is the first R, and sets the scale of the variables.
    """
    from scipy.optimize import minimize
    from scipy.special import logsumexp, softmax

    (N, P), root = problem.observation.shape, square_root(error)
    A, goal, floors = problem.observation @ root, root / np.linalg.norm(root), [0.0]
    known = 0 * root if problem.prior is None else root @ np.linalg.solve(problem.prior, root)

    def loss(x: Array, softness: float) -> tuple[float, Array]:
        """Minus the floor, with λ_max smoothed. The rows of z are (b_i - w_i) / √v_i."""
        R, z = np.split(x[N:].view(complex).reshape(-1, P), [P])
        d, w = softmax(x[:N]), A @ R - np.sqrt(v)[:, None] * z
        K = (w.T[:, None] * G).reshape(-1, N) / np.sqrt(d)
        heights, axes = np.linalg.eigh(K @ K.conj().T)
        rest = np.vdot(2 * goal - known @ R, R).real - np.vdot(z, z).real
        floors.append(rest - heights[-1])
        pull = (axes * softmax(heights / softness)) @ (axes.conj().T @ K)
        by_w = np.einsum("pmn,mn->np", pull.reshape(P, -1, N), G.conj() / np.sqrt(d))
        shares = np.vecdot(K.T, pull.T).real
        by_d = d * shares.sum() - shares if capped else 0 * d
        by_R, by_z = known @ R - goal + A.conj().T @ by_w, z - np.sqrt(v)[:, None] * by_w
        slope = np.append(by_d, 2 * np.vstack([by_R, by_z]).view(float))
        return softness * logsumexp(heights / softness) - rest, slope

    x = np.append(np.zeros(N), np.vstack([goal, 0 * A]).view(float))
    options = {"maxfun": 4 + int(min(200, 2e8 / (N * (P * len(G)) ** 2)))}
    for softness in (3e-2, 3e-3):
        if time.monotonic() < deadline:
            x = minimize(loss, x, softness, "L-BFGS-B", True, options=options).x
    return float(np.nanmax(floors) * error.trace().real)
