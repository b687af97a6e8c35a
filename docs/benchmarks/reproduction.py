"""The make targets that a user waits for, against the last release. It takes about an hour."""

import os
import subprocess
import sys
import tempfile

from docs.benchmarks.release import COMMIT, ROOT
from docs.benchmarks.tables import heading, row, timed

TARGETS = "test", "reproduce", "figures"


def installed_clone(folder, commit):
    """A clone with an environment of its own, so that installing is not on the clock."""
    subprocess.check_call(["git", "clone", "--quiet", ROOT, folder])
    subprocess.check_call(["git", "checkout", "--quiet", commit], cwd=folder)
    make(folder, ".venv/.ready")
    return folder


def make(folder, target):
    # The other benchmarks hold BLAS to one thread, which a user does not.
    plain = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    command = ["make", f"PYTHON={sys.executable}", target]
    subprocess.run(command, cwd=folder, env=plain, check=True, capture_output=True)


def main():
    heading("The last commit", "make", "seconds", f"{COMMIT}'s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        clones = [installed_clone(f"{folder}/{commit}", commit) for commit in ("HEAD", COMMIT)]
        for target in TARGETS:
            ours, theirs = (timed(make, clone, target)[1] for clone in clones)
            row(target, ours, theirs, ours / theirs)
