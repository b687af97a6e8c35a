"""Put a fault into each algorithm, and see that a notebook notices: `make mutants [ONLY=10]`.

A fault counts as caught only if a `check` fails. A crash or a changed number is not enough, since a
reader who runs the notebook compares no numbers.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
SECONDS = 600  # a fault may keep a loop from ending


class Fault(NamedTuple):
    notebook: str
    algorithm: str
    file: str  # within wsncore/
    right: str
    wrong: str


# fmt: off
FAULTS = [Fault(*row) for row in [
    ("01", "simulation", "noise.py",
     "white @ square_root(noise).T", "white @ square_root(noise)"),
    ("01", "estimate (13)", "problem.py",
     "samples @ weights.conj() / information", "samples @ weights / information"),
    ("01", "variance (28)", "problem.py",
     "times(mixing, problem.sensor_noise)", "times(mixing, problem.sensor_noise.T)"),
    ("01", "a node's information (8)", "network/model.py",
     "** 2 / self.receiver_noise[self._hearer]", "** 2 / self.receiver_noise[self._sender]"),
    ("01", "a node's estimate (6)", "network/model.py",
     "spread += self.receiver_noise[self._hearer]", "spread += self.receiver_noise[self._sender]"),
    ("01", "compressed estimate (14)", "problem.py",
     "(np.abs(signal) ** 2 * self.sensor_noise +", "(np.abs(signal) ** 2 +"),
    ("02", "the paper's carriers", "network/model.py",
     "scores[self._hearer].astype(float)", "scores[self._sender].astype(float)"),
    ("02", "compression", "network/model.py",
     "terms = terms * self._kept(carriers)", "terms = terms * ~self._kept(carriers)"),
    ("03", "ADMM (18)", "network/admm.py",
     "- multiplier + x) / (1 + 2 * rho * degree)", "- multiplier + y) / (1 + 2 * rho * degree)"),
    ("03", "ADMM (19)", "network/admm.py",
     "multiplier + rho * (degree * y - heard)", "multiplier + rho / 2 * (degree * y - heard)"),
    ("03", "distributed estimate (22)", "network/model.py",
     "start = [self.information(gains, carriers),", "start = [self.information(gains),"),
    ("03", "choice of ρ", "network/rho.py",
     "(2 * typical - eigenvalue)", "(2 * typical + eigenvalue)"),
    ("04", "R (32)", "solvers/cyclic.py",
     "noise.times(HD, V) @ HD.conj().T + M", "noise.times(HD, V.T) @ HD.conj().T + M"),
    ("04", "y by the inverse (36)", "solvers/cyclic.py",
     "np.linalg.inv(R)[:, 0]", "np.linalg.inv(R)[0]"),
    ("04", "y by Gram-Schmidt", "solvers/cyclic.py",
     "basis = R[1:].conj()", "basis = R[1:].copy()"),
    ("04", "Q (38)", "solvers/cyclic.py",
     "np.outer(u, u.conj()) * V.T", "np.outer(u, u.conj()) * V"),
    ("04", "shift (40)", "solvers/cyclic.py",
     "np.linalg.eigvalsh(Q)[-1]", "np.linalg.eigvalsh(Q)[-2]"),
    ("04", "step (41)", "solvers/cyclic.py",
     "@ a + Q_tilde[:-1, -1]", "@ a + Q_tilde[-1, :-1]"),
    ("04", "Table I", "solvers/cyclic.py",
     "            y = find_y(build_R(problem, a, corner))  # Step 2", "            pass"),
    ("04", "fast Table I: receiver", "solvers/cyclic_diagonal.py",
     "(mixing * v[:, None]) @ mixing", "(channels * v[:, None]) @ mixing"),
    ("04", "fast Table I: step", "solvers/cyclic_diagonal.py",
     "w = v * size * t", "w = v * t"),
    ("04", "fast Table I: eigenvalue", "solvers/cyclic_diagonal.py",
     "previous - x > 1e-9 * (top + x)", "previous - x > 1e-1 * (top + x)"),
    ("05", "projection (47)", "rows.py",
     "np.sqrt(target.shape[-1] / energy)", "np.sqrt(1 / energy)"),
    ("05", "projection (48)", "constraints.py",
     "unit_modulus(np.asarray(target))  # (48)", "unit_modulus(np.conj(target))"),
    ("05", "projection (49)", "constraints.py",
     "np.rint(np.angle(target) / spacing)", "np.floor(np.angle(target) / spacing)"),
    ("05", "projection (51)", "constraints.py",
     "largest(np.abs(target), self.k)", "largest(target.real, self.k)"),
    ("05", "projection (52)", "constraints.py",
     "np.sqrt(target.shape[-1] / self.k) *", "target.shape[-1] / self.k *"),
    ("05", "B (53)", "solvers/power.py",
     "(white * problem.sensor_noise) @", "(white * problem.sensor_noise**2) @"),
    ("05", "iteration (54)", "solvers/power.py",
     "a = unit_modulus(G_adjoint @ signal)", "a = unit_modulus(G.T @ signal)"),
    ("05", "relaxed start, levels", "solvers/cyclic.py",
     "return constraint.project(relaxed.gains),", "return constraint.project(relaxed.gains.real),"),
    ("05", "relaxed start, selection", "solvers/cyclic_diagonal.py",
     "cyclic_together(problems, Energy(), rngs", "cyclic_together(problems, PhaseOnly(), rngs"),
    ("06", "η₀ bound (57)", "solvers/cyclic.py",
     "np.linalg.eigvalsh(M)[0]", "np.linalg.eigvalsh(M)[-1]"),
    ("06", "tighter η₀ bound", "solvers/cyclic.py",
     "np.linalg.norm(problem.whitened, 2)", "np.linalg.norm(problem.whitened)"),
    ("07", "water-filling", "solvers/auto/waterfilling.py",
     "floor = snr[order] ** -0.5", "floor = snr[order] ** -1"),
    ("07", "best-link carriers", "network/model.py",
     "self._best_hearers(self._link_snr())", "self._best_hearers(self.links.data.real)"),
    ("08", "SDP: relaxation", "solvers/baselines.py",
     "cp.real(cp.diag(A)) == 1", "cp.real(cp.trace(A)) == len(B)"),
    ("08", "SDP: objective", "solvers/baselines.py",
     "cp.multiply(B.conj() / scale, A)", "cp.multiply(B / scale, A)"),
    ("08", "SDP: rounding", "solvers/baselines.py",
     "np.vecdot(signals, signals).real.argmax()", "np.vecdot(signals, signals).real.argmin()"),
    ("08", "QCQP", "solvers/baselines.py",
     "Q[:-1, :-1] * np.sqrt(sensors) / scale", "Q[:-1, :-1] / scale"),
    ("08", "SLSQP", "solvers/baselines.py",
     "lambda x: x @ x - sensors", "lambda x: x @ x - 1"),
    ("08", "no feedback", "solvers/baselines.py",
     "np.ones(problem.sensors))", "np.ones(problem.sensors) / problem.sensors**0.5)"),
    ("09", "greedy", "solvers/baselines.py",
     "rise += 2 * (aligned", "rise -= 2 * (aligned"),
    ("09", "min-sensor-noise", "solvers/baselines.py",
     "largest(-noise.variances(", "largest(noise.variances("),
    ("09", "the baselines' phases", "solvers/auto/multistart.py",
     "auto(reduced, PhaseOnly(), rng).gains", "auto(reduced, PhaseOnly(), rng).gains.conj()"),
    ("10", "default solver: energy", "solvers/auto/combiners.py",
     "u *= weights * weights * (1 / total[..., None])", "u *= weights * (1 / total[..., None])"),
    ("10", "default solver: phases", "solvers/auto/combiners.py",
     "return PhaseLandscape(phase_factor(problem))", "return PhaseLandscape(problem.whitened)"),
    ("10", "default solver: race", "solvers/auto/climb.py",
     "np.argsort(-values, kind=", "np.argsort(values, kind="),
    ("10", "default solver: selection", "solvers/auto/combiners.py",
     "largest(t * weights, self.count)", "largest(t, self.count)"),
    ("10", "default solver: equal modulus", "solvers/auto/combiners.py",
     "modulus * (self.noise * modulus - 2)", "modulus * (self.noise * modulus + 2)"),
    ("10", "default solver: tabu search", "solvers/auto/levels.py",
     "values += 2 * rise[moved]", "values -= 2 * rise[moved]"),
    ("10", "many problems at once", "solvers/methods.py",
     "zip(block, found, strict=True)", "zip(block, found[::-1], strict=True)"),
    ("10", "lower bound: energy", "proofs/tangents.py",
     "landscape.noise * t * weights * (t * weights),", "0 * t,"),
    ("10", "lower bound: phases", "proofs/tangents.py",
     "return root / 2, 0.5 / root", "return root / 2, 1 / root"),
    ("10", "lower bound: two levels", "solvers/power.py",
     "np.vstack([factor.real, factor.imag])", "np.vstack([factor.real, factor.real])"),
    ("10", "lower bound: selection", "proofs/bounds.py",
     "return count * threshold + excess", "return (count - 1) * threshold + excess"),
    ("10", "dolls: prune 2% early", "proofs/dolls.py",
     "(reachable > value * slack)", "(reachable > value * slack * 1.02)"),
    ("10", "dolls: half the overlap", "proofs/dolls.py",
     "values + 2 * self._pull(fields)", "values + self._pull(fields)"),
    ("10", "dolls: the wrong inner doll", "proofs/dolls.py",
     "self.ceilings[first + fixed + 1]", "self.ceilings[min(first + fixed + 2, len(self.B))]"),
    ("10", "cells: prune 2% early", "proofs/branching.py",
     "ceilings <= target * (1 + 1e-14)", "ceilings <= target * 1.02"),
    ("10", "cells: tangent ceilings 2% low", "proofs/cells.py",
     "return (level + excess) ** power", "return (level + excess) ** power / 1.02"),
    ("10", "cells: level ceilings 2% low", "proofs/cells.py",
     "tilted.max(axis=1)) ** 2", "tilted.max(axis=1)) ** 2 / 1.02"),
    ("13", "vector covariance", "vector.py",
     "self.root = np.linalg.cholesky(self.prior)", "self.root = np.linalg.cholesky(self.prior).T"),
    ("13", "vector estimate", "vector.py",
     "(self._samples(received) - expected) @", "self._samples(received) @"),
    ("13", "vector Table I", "solvers/cyclic_vector.py",
     "A @ S @ A.conj().T + noise.dense(problem.sensor_noise)", "A @ S @ A.conj().T"),
    ("13", "vector default solver", "vector.py",
     "return merit, error * merit", "return merit, error.conj() * merit"),
    ("13", "vector bound: dual floor", "proofs/vector_bounds.py",
     "floors.append(rest - heights[-1])", "floors.append(rest - heights[0])"),
    ("14", "power limit: projection", "constraints.py",
     "np.minimum(np.abs(target), self.moduli)", "np.minimum(np.abs(target), self.limits)"),
    ("14", "power limit: folding", "solvers/methods.py",
     "problem.amplified(constraint.moduli)", "problem.amplified(constraint.moduli**2)"),
    ("14", "power limit: default solver", "solvers/auto/combiners.py",
     "(np.vecdot(signal, spread) + 1)", "(np.vecdot(signal, spread) + 2)"),
    ("14", "power limit: Table I", "solvers/cyclic.py",
     "Q_tilde = Q_tilde / (Q_tilde[-1, -1] or 1)", "pass"),
    ("14", "power limit: lower bound", "proofs/tangents.py",
     "shares * weights * weights", "shares * shares * weights"),
    ("14", "noisy messages", "network/admm.py",
     "np.sqrt(message_noise / parts)", "message_noise / parts"),
    ("14", "lost messages", "network/messages.py",
     "random(len(sent)) >= self.loss", "random(len(sent)) >= self.loss / 2"),
    ("15", "link scheme: message", "network/messages.py",
     "inbox.rows[reverse] / 2", "inbox.rows / 2"),
    ("15", "link scheme: a lost message", "network/messages.py",
     "heard = self.rng.normal(", "self.rows[~arrived] *= kept; heard = self.rng.normal("),
    ("16", "a reflecting surface's levels", "solvers/auto/levels.py",
     "return constraint.project(best)", "return constraint.project(best.conj())"),
]]
# fmt: on


def run_cells(number, last):
    """In the folder of the copy: run a notebook up to the cell `last`, and say how it ended."""
    import wsncore

    assert Path(wsncore.__file__).resolve().is_relative_to(Path.cwd().resolve())
    (path,) = ROOT.glob(f"notebooks/{number}_*.ipynb")
    names = {"__name__": "__main__"}
    for index, cell in enumerate(json.loads(path.read_text("utf-8"))["cells"][: last + 1]):
        try:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
        except Exception as error:
            inside = traceback.extract_tb(error.__traceback__)[-1].name
            if isinstance(error, AssertionError) and inside == "check":
                return "caught", index, str(error)
            return "CRASHED", index, repr(error)
    return "MISSED", index, "every check passed"


def outcome(number, fault=None, last=10**6):
    """Run a notebook on a temporary copy of the packages, with the fault if there is one."""
    with tempfile.TemporaryDirectory() as scratch:
        for package in ("wsncore", "wsnlab"):
            shutil.copytree(
                ROOT / package, Path(scratch, package), ignore=shutil.ignore_patterns("*.pyc")
            )
        if fault:
            file = Path(scratch, "wsncore", fault.file)
            file.write_text(file.read_text("utf-8").replace(fault.right, fault.wrong), "utf-8")
        variables = {"PYTHONPATH": scratch, "MPLBACKEND": "agg", "WSNCORE_JOBS": "1"}
        variables |= {"PYTHONIOENCODING": "utf-8"}
        command = [sys.executable, Path(__file__).resolve(), "--run", number, str(last)]
        try:
            done = subprocess.run(
                command,
                cwd=scratch,
                env=os.environ | variables,
                capture_output=True,
                encoding="utf-8",
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            return "HUNG", 0, f"no end after {SECONDS} seconds"
    if done.returncode:
        return "CRASHED", 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def main(wanted):
    """`wanted` holds numbers of notebooks, or words of algorithms. Without any, try every fault."""
    faults = [
        fault
        for fault in FAULTS
        if not wanted or any(each == fault.notebook or each in fault.algorithm for each in wanted)
    ]
    if not faults:
        sys.exit(f"no fault matches {' '.join(wanted)}; give a notebook's number, such as 04")
    escaped, furthest = 0, {}
    for fault in faults:
        verdict, cell, reason = outcome(fault.notebook, fault)
        print(f"{verdict:<7} {fault.notebook}:{cell:<2} {fault.algorithm:<31} {reason}", flush=True)
        escaped += verdict != "caught"
        furthest[fault.notebook] = max(cell, furthest.get(fault.notebook, 0))
    for number, last in furthest.items():  # a check that always fails would catch anything
        verdict, cell, reason = outcome(number, last=last)
        if verdict != "MISSED":
            sys.exit(f"notebook {number} fails without a fault, in cell {cell}: {reason}")
    print(f"{len(faults) - escaped} of {len(faults)} faults were caught")
    sys.exit(bool(escaped))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        print("\n" + json.dumps(run_cells(sys.argv[2], int(sys.argv[3]))))
    else:
        main(sys.argv[1:])
