"""`kept/`: where a file goes that is in a result's way. Nothing there is ever replaced."""

import itertools
import os
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

from wsnlab.files import FileWarning

KEPT = "kept"


def clear_the_way(folder: Path, name: str) -> None:
    """Keep whatever has this name, or is a file where the name needs a subfolder."""
    for parent in Path(name).parents:
        if os.path.lexists(folder / parent) and not (folder / parent).is_dir():
            keep(folder / parent, folder, parent.as_posix())
    if os.path.lexists(folder / name):
        keep(folder / name, folder, name)


def keep(source: Path, folder: Path, name: str) -> None:
    """Move `source` to kept/NAME in the folder, with a number if that is taken, and say so."""
    *parents, last = (part for part in Path(name).parts if part not in ("..", Path(name).anchor))
    place = folder
    for part in [KEPT, *parents]:
        place = next(p for p in _numbered(place / part) if p.is_dir() or not os.path.lexists(p))
    place.mkdir(parents=True, exist_ok=True)
    place = next(p for p in _numbered(place / last) if not os.path.lexists(p))
    shutil.move(source, place)
    warn(f"{name} was not this run's to replace, and is now {place}")


def warn(message: str) -> None:
    """Warn, in the opening words by which copies of the notebooks' conftest.py know the notice."""
    warnings.warn(f"A file was kept: {message}", FileWarning, stacklevel=2)


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(2):
        yield path.with_stem(f"{path.stem}.{number}")
