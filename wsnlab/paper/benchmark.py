"""One of the paper's experiments, ready to run with further methods."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial, reduce
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsncore.constraints import Constraint
from wsncore.problem import Problem
from wsncore.validation import Seed, as_choice
from wsnlab.experiments import Sweep, held_to, sweep, sweep_together
from wsnlab.experiments.montecarlo import SweepMethod
from wsnlab.paper import definitions, draws, pictures
from wsnlab.paper.settings import CentreSettings, NetworkSettings, SelectionSettings, Settings

Methods = Mapping[str, SweepMethod]


class _Kind(NamedTuple):
    settings: type[Settings]
    define: Callable[[Any], definitions.Definition]
    variances: bool = True  # whether `run` measures these
    runtimes: bool = False  # and these, unless it is told otherwise


_KINDS = {
    "fig2": _Kind(NetworkSettings, definitions.network, runtimes=True),
    "fig2a": _Kind(NetworkSettings, definitions.network, variances=False, runtimes=True),
    "fig2b": _Kind(NetworkSettings, definitions.network),
    "fig4": _Kind(CentreSettings, definitions.centre),
    "fig5": _Kind(CentreSettings, definitions.centre_phases, variances=False, runtimes=True),
    "fig6": _Kind(SelectionSettings, definitions.selection),
}


def experiment(name: str, **settings: Any) -> Experiment:
    """Return the experiment behind one of the paper's figures.

    Parameters
    ----------
    name : {"fig2", "fig2a", "fig2b", "fig4", "fig5", "fig6"}
        The figure. "fig2a" and "fig5" compare runtimes, "fig2" both runtimes and variances, and
        the others variances.
    **settings
        Changes to the settings, such as `seed`, `realizations`, `sizes` or `antennas`. They have
        the names of the parameters of notebooks 07 to 09, and the result's `settings` lists them.

    Returns
    -------
    Experiment
        Its `run` compares your methods with the paper's, and its `plot` draws the figure.

    Raises
    ------
    ValueError
        If the figure or a setting is unknown, or a setting is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from wsnlab import paper
    >>> def first_antenna(problem, rng):
    ...     return np.exp(-1j * np.angle(problem.channel[0]))
    >>> results = paper.experiment("fig4", sizes=[10]).run({"Mine": first_antenna}, jobs=1)
    >>> results.ratio("Mine", "SDP, phase only").value.round(1).tolist()
    [1.2]
    """
    return Experiment(name, **settings)


class Experiment:
    """The settings and the methods of one of the paper's figures. `experiment` makes one.

    Printing it lists its methods.

    Parameters
    ----------
    name : str
        The figure, as for `experiment`.
    **settings
        Changes to the settings.
    """

    def __init__(self, name: str, **settings: Any):
        self.name = as_choice("experiment", name, _KINDS)
        self._kind = _KINDS[name]
        self._settings = self._kind.settings.changed(settings)
        self._definition = self._kind.define(self._settings)
        self.scenario(min(self._settings.points), 0)  # refuses a bad setting now, not in a worker

    def __repr__(self) -> str:
        settings = "".join(f", {name}={value!r}" for name, value in self.settings.items())
        return f"experiment({self.name!r}{settings})"

    def __str__(self) -> str:
        return "\n".join(f"{name}\n    {method!r}" for name, method in self.methods.items())

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every setting, by the keyword that changes it."""
        return MappingProxyType(asdict(self._settings))

    @property
    def constraint(self) -> Constraint:
        """The constraint that `run` holds your methods to."""
        return self._definition.constraint

    @property
    def methods(self) -> Methods:
        """The experiment's own methods, by the names of their curves."""
        curves = self._definition.curves.items()
        own = {name: curve.method for name, curve in curves if curve.timed or self._kind.variances}
        return MappingProxyType(own)

    def scenario(self, point: float, rng: Seed) -> Problem:
        """Draw one of the experiment's random problems.

        Parameters
        ----------
        point : int or float
            The place on the horizontal axis: the size N, or in Fig. 6 the receiver noise.
        rng : int or numpy.random.Generator
            The source of the random numbers.

        Returns
        -------
        Problem
            A problem such as a method is handed.
        """
        return self._settings.scenario(point, rng)

    def run(
        self,
        methods: Methods | None = None,
        *,
        timed: bool | None = None,
        fresh: bool = False,
        jobs: int | None = None,
    ) -> Sweep:
        """Compare your methods with the experiment's own, on the same draws.

        The variances of its own methods are read from the stored full-size run, if that has these
        settings and these very draws. If not, a line says why, and they are computed. Runtimes
        are never stored.

        Parameters
        ----------
        methods : mapping of str to callable, optional
            Each `method(problem, rng)` returns gains or a `Design`. Gains that break `constraint`
            count as a failure.
        timed : bool, optional
            Whether to measure runtimes too, on the first `timing_realizations` draws. The result's
            `runtimes()` then has them. By default only Figs. 2, 2a and 5 do.
        fresh : bool, default False
            Whether to compute everything, and leave the stored draws unread.
        jobs : int, optional
            The number of worker processes, as for `sweep`.

        Returns
        -------
        Sweep
            The variances of all the methods, with yours last. For "fig2a" and "fig5" it holds
            their runtimes instead.
        """
        yours = self._held({} if methods is None else methods)
        timed = self._kind.runtimes if timed is None else timed
        if not self._kind.variances:
            if not timed:
                raise ValueError(f"{self.name} compares runtimes, so it cannot be run untimed")
            return replace(self._time(yours), axis=self._definition.axis).runtimes()

        stored = None if fresh else self._stored()
        if stored is None:
            results = self._compute(yours, timed, jobs)
        else:
            results = self._add_to(stored, yours, timed, jobs)
        results = results.only(*self.methods, *yours)
        return replace(results, axis=self._definition.axis, quantity="variance")

    def plot(
        self,
        results: Sweep,
        *more: Sweep,
        also: Sequence[str] = (),
        axes: Axes | Sequence[Axes] | None = None,
    ) -> Figure:
        """Draw the paper's figure, with your methods in it, for a column of 3.5 inches.

        Parameters
        ----------
        results : Sweep
            From `run`. Its `runtimes()` give Fig. 2a in place of 2b, and Fig. 5 in place of 4.
        *more : Sweep
            Further curves, which may have other points, as from `time_clarabel`.
        also : sequence of str, optional
            Methods of the experiment that the paper's figure lacks, such as "Ours, energy".
        axes : matplotlib.axes.Axes or a sequence of them, optional
            Your own axes, one per panel. Sizes and fonts are then yours, and so is the legend.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its `savefig` embeds the fonts.
        """
        panels = None if axes is None else list(np.ravel(np.array(axes, object)))
        return pictures.draw(self._definition, [results, *more], _as_names(also), panels)

    def caption(self, results: Sweep, *more: Sweep, also: Sequence[str] = ()) -> str:
        """Write the caption of the figure that `plot` draws from the same arguments.

        Parameters
        ----------
        results, *more, also
            As for `plot`.

        Returns
        -------
        str
            Plain text, with the number of draws, and each curve's failed and unconverged runs.
        """
        return pictures.caption(self._definition, [results, *more], _as_names(also))

    def store(self, results: Sweep, folder: str | os.PathLike[str]) -> None:
        """Save the variances of the experiment's own methods, in the format of the stored draws.

        Parameters
        ----------
        results : Sweep
            From this experiment's `run`.
        folder : path
            Where to write the file, whose name is like `fig4_draws.npz`. `Sweep.load` reads it.
        """
        settings, own = self._settings, self._definition.curves
        shape = len(settings.points), settings.realizations
        is_ours = (
            results.quantity == "variance"
            and np.array_equal(results.points, settings.points)
            and all(np.shape(results.values.get(name, ())) == shape for name in own)
            and all(results.seeds.get(name) == settings.seed for name in own)
        )
        if not is_ours:
            raise ValueError("only the variances from this experiment's own run can be stored")
        path = Path(str(folder)) / draws.file_name(self._definition.name)
        draws.write(path, results.only(*own), settings)

    def _held(self, methods: Methods) -> dict[str, SweepMethod]:
        if not isinstance(methods, Mapping):
            raise ValueError('give each method a name, as in run({"Mine": my_method})')
        for name, method in methods.items():
            if not isinstance(name, str) or not name.strip():
                raise ValueError(f"a method's name must be text, not {name!r}")
            if name in self._definition.curves:
                raise ValueError(f"{self.name} has a method {name!r} already; rename yours")
            if not callable(method):
                raise ValueError(f"method {name!r} must be a function of (problem, rng)")
        return {name: held_to(self.constraint, method) for name, method in methods.items()}

    def _stored(self) -> Sweep | None:
        try:
            return draws.read(self._definition.name, self._settings, list(self.methods))
        except draws.Unusable as reason:
            print(f"{self.name}: computing the paper's methods too, since {reason}.", flush=True)
            return None

    def _timed_methods(self) -> dict[str, SweepMethod]:
        return {name: each.method for name, each in self._definition.curves.items() if each.timed}

    def _time(self, yours: Methods) -> Sweep:
        """Run the timed methods and yours in turn, on the timed draws only."""
        settings = self._settings
        count = min(settings.timing_realizations, settings.realizations)
        methods = {**self._timed_methods(), **yours}
        return sweep(settings.scenario, settings.points, methods, count, settings.seed, timed=True)

    def _add_to(self, stored: Sweep, yours: Methods, timed: bool, jobs: int | None) -> Sweep:
        settings, results = self._settings, stored
        if yours:
            count, seed = settings.realizations, settings.seed
            results |= sweep(settings.scenario, settings.points, yours, count, seed, jobs=jobs)
        if not timed:
            return replace(results, seconds={})
        clocked = self._time(yours)
        rest = (0, 0), (0, settings.realizations - clocked.realizations)
        seconds = {
            name: np.pad(each, rest, constant_values=np.nan)
            for name, each in clocked.seconds.items()
        }
        return replace(results, seconds=seconds, timed_draws=clocked.realizations)

    def _compute(self, yours: Methods, timed: bool, jobs: int | None) -> Sweep:
        settings = self._settings
        same_draws: dict[str, Any] = {
            "points": settings.points,
            "realizations": settings.realizations,
            "seed": settings.seed,
        }
        run: Callable[..., Sweep] = partial(sweep, **same_draws, jobs=jobs)
        clocked = {**self._timed_methods(), **yours} if timed else {}
        rest = {} if timed else dict(yours)
        parts = []
        if clocked:
            count = settings.timing_realizations
            parts.append(run(settings.scenario, methods=clocked, timed=True, timed_draws=count))
        together = {}
        for name, curve in self._definition.curves.items():
            if curve.together:
                together[name] = curve.together
            elif curve.scenario:
                parts.append(run(curve.scenario, methods={name: curve.method}))
            elif name not in clocked:
                rest[name] = curve.method
        parts.append(run(settings.scenario, methods=rest))
        if together:
            parts.append(sweep_together(settings.scenario, constraints=together, **same_draws))
        results = reduce(operator.or_, parts)
        return replace(results, seconds={name: results.seconds[name] for name in clocked})


def _as_names(also: Sequence[str]) -> Sequence[str]:
    return [also] if isinstance(also, str) else also
