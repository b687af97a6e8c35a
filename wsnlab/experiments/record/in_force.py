"""The values of a notebook's parameters. Only its kernel knows what the cell made of them."""

import itertools
import linecache
import os
from typing import Any

from wsnlab.experiments.record import context
from wsnlab.experiments.record.parameters import (
    COMPUTED,
    INJECTED,
    as_json,
    assigned_by,
    running_shell,
)


def report_to_runner() -> None:
    """Tell the runner the values that its parameters have once the injected cell has run."""
    shell = running_shell()
    names = os.environ.get(context.PARAMETERS, "").split()

    def after_cell(result: Any) -> None:
        if result and result.info.raw_cell.startswith(INJECTED):
            values = {name: shell.user_ns[name] for name in names if name in shell.user_ns}
            for name, value in as_json(values).items():
                context.record("parameters", key=name, entry=value)

    shell.events.register("post_run_cell", after_cell)


class KernelParameters:
    """The parameters of a plain run, and a reader's later changes to them.

    A notebook may go on to use a parameter's name for something else. So a later cell changes a
    parameter only if it assigns nothing but literals, as the parameters cell does.
    """

    def __init__(self) -> None:
        self.shell = running_shell()
        self.values: dict[str, Any] = {}
        if self.shell:
            known = self.shell.user_ns
            names = [name for name in self._names() if name in known and name != "output_dir"]
            self.values = as_json({name: known[name] for name in names})
            self.shell.events.register("post_run_cell", self._after_cell)

    def now(self) -> dict[str, Any]:
        """Return the values that are in force, as JSON can hold them."""
        if self.shell:
            self._take_from(self.shell.user_ns["In"][-1])  # the cell that is running
        return dict(self.values)

    def _names(self) -> list[str]:
        """A kernel sees no tags. The parameters cell sets output_dir, or precedes papermill's."""
        cells = self.shell.user_ns["In"]
        if not any(cells):  # nbval keeps no history, but a traceback needs each cell's lines too
            cached: list[Any] = list(linecache.cache.values())
            cells = ["", *("".join(each[2]) for each in cached if each[1:2] == (None,))]
        defaults: dict[str, Any] = {}
        for before, source in itertools.pairwise(cells):
            earlier = assigned_by(before)
            assigned = assigned_by(source)
            if source.startswith(INJECTED) and earlier.keys() & {"output_dir", *assigned}:
                defaults = earlier
            elif assigned.get("output_dir", COMPUTED) is not COMPUTED:
                defaults = assigned
        return list(defaults)

    def _after_cell(self, result: Any) -> None:
        if result and result.success:
            self._take_from(self.shell.transform_cell(result.info.raw_cell))

    def _take_from(self, cell: str) -> None:
        assigned = assigned_by(cell)
        if "output_dir" in assigned or COMPUTED not in assigned.values():
            names = assigned.keys() & self.values.keys() & self.shell.user_ns.keys()
            self.values |= as_json({name: self.shell.user_ns[name] for name in names})
