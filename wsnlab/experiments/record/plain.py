"""Keep a folder's record when a notebook runs without the runner: by papermill, Jupyter or nbval.

Nothing tells a kernel that its notebook has ended. So each result enters the folder as soon as it
is made, with the parameters that are then in force.
"""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wsnlab.experiments.record import context, manifest
from wsnlab.experiments.record.folder import SUMMARY, SUMMARY_FILES, WORK, Folder
from wsnlab.experiments.record.parameters import KernelParameters, as_json, running_shell
from wsnlab.experiments.record.reads import digest

PROFILE = "plain"


class PlainRun:
    """One notebook's results in one folder. It refuses at once if it would replace an edit."""

    def __init__(self, name: str, path: Path):
        self.name, self.parameters = name, KernelParameters()
        try:
            self.folder = Folder(path.resolve())
        except manifest.NotOurs:  # such as a web project's, when output_dir is "."
            self.folder = Folder(path.resolve(), home=path.resolve() / WORK)
        shared = [file for file in self.folder.written_by(SUMMARY) if file in SUMMARY_FILES]
        own = [file for file in self.folder.written_by(name) if not file.startswith("notebooks/")]
        self.folder.require_free([*shared, *own], name)
        self._begin()
        _watcher.follow(self)

    def _begin(self) -> None:
        self.id, self.started = uuid.uuid4().hex, time.monotonic()
        self.values = as_json(self.parameters.now())
        self.records: list[dict[str, Any]] = []
        self.saved: dict[str, bytes] = {}  # the files of its figures
        self.others: dict[str, str | None] = {}  # the digests of files that the notebook wrote

    def add(
        self,
        record: dict[str, Any] | None,
        files: dict[str, bytes],
        written: set[str] | None = None,
    ) -> None:
        """Enter a result with its files, or files that the notebook has `written` by itself."""
        if as_json(self.parameters.now()) != self.values:  # the reader changed one, and went on
            self._begin()
        self.records += [record] if record else []
        self.saved |= files
        folder = self.folder
        with _watcher.paused(), folder.changing() as stored:
            if stored["notebooks"].get(self.name, {}).get("plain") != self.id:
                files = self.saved  # another run came between: leave one run's files, not a mixture
            if files:
                folder.write(files, self.name)
            for name in written or ():
                self.others[name] = digest(folder.path / name)
                stored["written"][name] = {"by": self.name, "digests": [self.others[name]]}
            still_ours = [
                name
                for name, then in self.others.items()
                if stored["written"].get(name) == {"by": self.name, "digests": [then]}
            ]
            seconds, names = time.monotonic() - self.started, sorted({*self.saved, *still_ours})
            run = manifest.describe_run(PROFILE, self.values, seconds, names, self.records)
            folder.enter(self.name, run | {"plain": self.id})


class _Watcher:
    """Notices the files that a notebook writes into its folder by itself, such as saved gains."""

    def __init__(self) -> None:
        self.run: PlainRun | None = None
        self.paths: set[str] = set()
        self.listening = False

    def follow(self, run: PlainRun) -> None:
        """Credit what this kernel writes from now on, and its solvers' failures, to `run`."""
        if not (shell := running_shell()):
            return
        if self.run is None:
            sys.addaudithook(self._note)
            shell.events.register("post_run_cell", self._enter)
            context.listeners.append(self._hear)
        self.run, self.listening = run, True

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Ignore our own writing."""
        before, self.listening = self.listening, False
        try:
            yield
        finally:
            self.listening = before

    def _hear(self, record: dict[str, Any]) -> None:
        if self.run and record["kind"] == "solver_failures":
            self.run.add(record, {})

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self.listening or event not in ("open", "os.rename"):
            return
        if event == "open" and not arguments[2] & os.O_TRUNC:
            return  # it is read, or added to, and so is not a result
        path = arguments[1 if event == "os.rename" else 0]
        if not isinstance(path, int):
            self.paths.add(os.path.realpath(os.fsdecode(path)))

    def _enter(self, result: Any = None) -> None:
        assert self.run
        paths, self.paths, home = map(Path, self.paths), set(), self.run.folder.path
        inside = [path.relative_to(home) for path in paths if path.is_relative_to(home)]
        names = {
            path.as_posix()
            for path in inside
            if (home / path).is_file() and not any(p.startswith((".", "__")) for p in path.parts)
        } - {manifest.FILE, *SUMMARY_FILES}
        if names:
            self.run.add(None, {}, names)


_watcher = _Watcher()
