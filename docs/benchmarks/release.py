"""The last release, in a process of its own, so that it and today's code can take turns."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path

import wsncore as wsn

COMMIT = "709565f"
ROOT = Path(__file__).resolve().parents[2]


def measure(function, parts, constraint, *arguments, **options):
    """Call a function of wsncore on problems built from `parts`. Return its result and seconds."""
    start = time.perf_counter()
    problems = [
        wsn.Problem(*each) if len(each) == 3 else wsn.VectorProblem(*each) for each in parts
    ]
    given = problems if function == "design_many" else problems[0]
    result = getattr(wsn, function)(given, constraint, *arguments, **options)
    return result, time.perf_counter() - start


def parts_of(*problems):
    return [(each.channel, each.sensor_noise, each.receiver_noise) for each in problems]


@cache
def _folder():
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder


def checkout():
    """A folder that holds the release, for as long as this process lives."""
    return Path(_folder().name)


@cache
def _process():
    environment = os.environ | {"PYTHONPATH": str(checkout())}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes)


def measure_then(*arguments, **options):
    """`measure`, by the release."""
    pickle.dump((arguments, options), _process().stdin)
    _process().stdin.flush()
    return pickle.load(_process().stdout)


if __name__ == "__main__":
    assert not Path(wsn.__file__).is_relative_to(ROOT), "this is not the release"
    while sys.stdin.buffer.peek():
        arguments, options = pickle.load(sys.stdin.buffer)
        pickle.dump(measure(*arguments, **options), sys.stdout.buffer)
        sys.stdout.flush()
