"""Who wrote each file of a folder. A run replaces only what a run wrote, and nobody has changed."""

import hashlib
import itertools
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import Timeout

from wsnlab.atomic import write_files
from wsnlab.experiments.record import index, ledger, locks, manifest
from wsnlab.experiments.record.manifest import Run
from wsnlab.experiments.record.reads import digest
from wsnlab.files import FileWarning

WORK = ".wsncore"
LOCK = ".wsncore.lock"  # held by the runner from start to end
_WRITE_LOCK = ".wsncore.write.lock"  # held by anyone, for the moment of one change
_WRITE_TIMEOUT = 300
_STAGING = ".wsncore.staging"
KEPT = "kept"  # the subfolder for files that were in a result's way
SUMMARY = ""  # stands in for a notebook's name as the writer of what all notebooks share
SUMMARY_FILES = ("index.html", "claims.json", "claims.md")
_TEXT = ".csv", ".json", ".md", ".html", ".ipynb", ".js", ".py", ".txt"


class Folder:
    """A folder of results, which knows who wrote each of its files.

    `record` is the manifest, which lies in `home`, by default the folder itself. Its table
    "written" has each file's writer and digests. Change the folder only inside `changing`.
    """

    def __init__(self, path: Path, home: Path | None = None):
        self.path, self.home, self.work = path, home or path, path / WORK
        self._load()

    def _load(self) -> None:
        self.record = manifest.load(self.home)
        if "written" not in self.record:
            stored = (self.home / manifest.FILE).exists()
            self.record["written"] = _listed(self.record) if stored else {}

    @contextmanager
    def changing(self) -> Iterator[dict[str, Any]]:
        """Yield the manifest as it is now, keep other writers waiting, and then summarize."""
        self.home.mkdir(parents=True, exist_ok=True)
        with locks.acquire(self.path / _WRITE_LOCK, _WRITE_TIMEOUT):
            self._load()
            yield self.record
            self.summarize()

    def save(self) -> None:
        """Write the manifest, with its notebooks in order."""
        self.record["notebooks"] = dict(sorted(self.record["notebooks"].items()))
        manifest.save(self.home, self.record)

    def writer(self, name: str) -> str | None:
        """Who wrote the file as it is now: a notebook's name, or None if no run did."""
        entry, path = self.record["written"].get(name), self.path / name
        if not entry or not path.is_file():
            return None
        if entry["digests"] is None or digest(path) in entry["digests"]:
            return entry["by"]
        if path.suffix in _TEXT:  # Git on Windows changes line endings, which is no edit
            unix = path.read_bytes().replace(b"\r\n", b"\n")
            if hashlib.sha256(unix).hexdigest()[:16] in entry["digests"]:
                return entry["by"]
        return None

    def written_by(self, writer: str) -> list[str]:
        """List the files that `writer` wrote, edited or not."""
        return [name for name, entry in self.record["written"].items() if entry["by"] == writer]

    def require_free(self, names: Iterable[str], writer: str) -> None:
        """Refuse to let `writer` start if one of these files is the user's, or has their edits."""
        for name in names:
            if self._is_the_users(name):
                self._load()  # another run may have replaced it a moment ago
            if self._is_the_users(name):
                known = name in self.record["written"]
                fault = "was changed since a run wrote it" if known else "was not written by a run"
                raise ValueError(
                    f"{self.path / name} {fault}, and {writer or 'the run'} would replace it; "
                    "move it, or choose another --out or output_dir"
                )

    def _is_the_users(self, name: str) -> bool:
        target = self.path / name
        return (target.exists() or target.is_symlink()) and self.writer(name) is None

    def write(self, files: Mapping[str, bytes], writer: str) -> list[str]:
        """Publish these contents under these names."""
        write_files(staged := emptied(self.path / _STAGING), files)
        return self.publish(staged, writer)

    def publish(self, staged: Path, writer: str) -> list[str]:
        """Move every file under `staged` into the folder, and return their names."""
        names = files_under(staged)
        written, new = self.record["written"], {name: digest(staged / name) for name in names}
        for name in names:
            present = digest(self.path / name)
            if present != new[name] and self._is_the_users(name):
                self._set_aside(name)
            # Both digests, so that a run that is killed midway still owns every file.
            written[name] = {"by": writer, "digests": [new[name], present]}
        self.save()
        for name in names:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).replace(self.path / name)
            written[name]["digests"] = [new[name]]
        shutil.rmtree(staged)
        return names

    def _set_aside(self, name: str) -> None:
        """The work is done, so a refusal would waste it. Move the user's file out of the way."""
        first = self.path / KEPT / name
        others = (first.with_stem(f"{first.stem}.{number}") for number in itertools.count(2))
        place = next(path for path in itertools.chain([first], others) if not path.exists())
        place.parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).rename(place)
        _warn(f"{name} was edited, or is from no recorded run, and is now {place}")

    def remove(self, name: str, writer: str) -> None:
        """Delete the file, but only if it is as `writer` left it."""
        if self.writer(name) == writer:
            (self.path / name).unlink()
            del self.record["written"][name]

    def enter(self, name: str, run: Run) -> None:
        """Make `run`, whose files are in place, the notebook's latest.

        What it did not replace stays on record with the run that made it, under "earlier".
        """
        notebooks = self.record["notebooks"]
        earlier = [each for each in manifest.runs(notebooks.get(name)) if not _same(each, run)]
        for each in earlier:
            each.pop("earlier", None)
            each.pop("reads", None)
            for part in ("claims", "shares"):  # the runner's are complete; a plain run's may not be
                rest = each.get(part, {}).keys() - run[part].keys() if run.get("plain") else ()
                each[part] = {key: each[part][key] for key in rest if not _is_retired(key)}
        for other, latest in list(notebooks.items()):
            for each in earlier if other == name else manifest.runs(latest):
                self._drop_replaced(other, each, set(run["files"]))
            if (
                other != name
                and latest.get("plain")
                and not any(map(_has_results, manifest.runs(latest)))
            ):
                del notebooks[other]
        for each in (each for each in earlier if not _has_results(each)):
            for page in each["files"]:
                self.remove(page, name)
        left = [each for each in earlier if _has_results(each)]
        notebooks[name] = run | ({"earlier": left} if left else {})
        self.record["failed"].pop(name, None)
        self.remove(f"notebooks/{name}.failed.ipynb", name)

    def _drop_replaced(self, name: str, run: Run, replaced: set[str]) -> None:
        """Take replaced files off a run's record. A picture goes with the table behind it."""
        gone = set(replaced)
        for figure in list(run["figures"]):
            parts = {f"{figure}.{suffix}" for suffix in ("png", "pdf", "csv")}
            if parts & replaced:
                del run["figures"][figure]
                gone |= parts
        for file in gone - replaced:
            self.remove(file, name)
        run["files"] = [file for file in run["files"] if file not in gone]

    def summarize(self) -> str:
        """Write the manifest, the ledger and the index. Return the ledger's tally."""
        staged, table = emptied(self.path / _STAGING), ledger.rows(self.record["notebooks"])
        ledger.write(staged, table)
        index.write_index(staged, self.record, table, self.path)
        for name in SUMMARY_FILES:
            if name not in self.record["written"] and self._is_the_users(name):
                (staged / name).unlink()
                _warn(f"{self.path / name} is not a run's, so this folder gets no {name} of ours")
        self.publish(staged, SUMMARY)
        self.save()
        return ledger.tally(table)


@contextmanager
def locked(path: Path) -> Iterator[Folder]:
    """Yield the folder, created if need be, and keep other runners out of it meanwhile."""
    manifest.load(path)  # refuse another program's manifest.json before writing anything
    path.mkdir(parents=True, exist_ok=True)
    try:
        lock = locks.acquire(path / LOCK, timeout=0)
    except Timeout:
        raise ValueError(
            f"another run is writing to {path}; wait for it, or choose another --out"
        ) from None
    with lock:
        yield Folder(path)


def files_under(folder: Path) -> list[str]:
    """List the files below a folder, as sorted relative paths."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def emptied(folder: Path) -> Path:
    """Create the folder, deleting whatever it held, and return it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def _warn(message: str) -> None:
    warnings.warn(f"A file was kept: {message}", FileWarning, stacklevel=2)


def _same(first: Run, second: Run) -> bool:
    """A plain run is entered again at each of its results."""
    return bool(first.get("plain")) and first["plain"] == second.get("plain")


def _is_retired(key: str) -> bool:
    return key not in ledger.claims() or bool(ledger.claims()[key].retired)


def _has_results(run: Run) -> bool:
    """Whether anything is left of a run, beside its executed notebook."""
    files = [file for file in run["files"] if not file.startswith("notebooks/")]
    return bool(files or run["claims"] or run.get("shares"))


def _listed(record: dict[str, Any]) -> dict[str, Any]:
    """Build the table "written" for a first-edition manifest, which has no digests."""
    writers = dict.fromkeys([*SUMMARY_FILES, "notebooks/mathjax.js"], SUMMARY)
    writers |= {f"notebooks/{name}.failed.ipynb": name for name in record["failed"]}
    for name, run in record["notebooks"].items():
        writers |= dict.fromkeys(run["files"], name)
    return {file: {"by": writer, "digests": None} for file, writer in writers.items()}
