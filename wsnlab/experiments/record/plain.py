"""Keep a folder's record when a notebook runs without the runner: by papermill or in Jupyter.

Nothing tells a kernel that its notebook has ended. So each result enters the folder as soon as it
is made, with the parameters that are then in force.
"""

import time
import uuid
from pathlib import Path
from typing import Any

from wsnlab.experiments.record import context, manifest, runs
from wsnlab.experiments.record.folder import Folder, name_in
from wsnlab.experiments.record.in_force import KernelParameters
from wsnlab.experiments.record.parameters import running_shell

PROFILE = "plain"


class PlainRun:
    """One notebook's results in one folder."""

    def __init__(self, name: str, path: Path):
        self.name = name
        self.folder = Folder(path.resolve())
        self.parameters = KernelParameters()
        self._begin()
        if running_shell():
            context.listeners[:] = [self.add]  # for the failures of its sweeps

    def _begin(self) -> None:
        self.id = uuid.uuid4().hex
        self.started = time.monotonic()
        self.values = self.parameters.now()
        self.records: list[dict[str, Any]] = []
        self.saved: dict[str, bytes] = {}  # the files of its figures

    def save(self, name: str, caption: str, contents: dict[str, bytes]) -> None:
        """Enter a figure, whose files have these contents, by their suffixes."""
        key = name_in(self.folder.path, f"{name}.png").removesuffix(".png")
        files = {f"{key}.{suffix}": content for suffix, content in contents.items()}
        self.add({"kind": "figures", "key": key, "entry": caption}, files)

    def add(self, record: dict[str, Any], files: dict[str, bytes] | None = None) -> None:
        """Enter a result, with its files."""
        if self.parameters.now() != self.values:  # the reader changed one, and went on
            self._begin()
        self.records.append(record)
        self.saved |= files or {}
        with self.folder.changing() as stored:
            latest = stored["notebooks"].get(self.name, {})
            if latest.get("plain") == self.id:
                listed = latest["files"]
            else:  # another run may have come between: leave one run's files, not a mixture
                listed, files = [], self.saved
            names = self.folder.write(files, self.name) if files else []
            seconds = time.monotonic() - self.started
            run = manifest.describe_run(PROFILE, self.values, seconds, [], self.records)
            runs.list_only(run, {*listed, *names})
            self.folder.enter(self.name, run | {"plain": self.id})
