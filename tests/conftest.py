import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest
from hypothesis import configuration, settings

from tests.support.browser import browser, visit  # noqa: F401
from tests.support.scratch import without_kernels

os.environ["PYTHONIOENCODING"] = "utf-8"  # in which the tests read what their subprocesses print
_caches = tempfile.TemporaryDirectory()  # or Hypothesis leaves them in the checkout
configuration.set_hypothesis_home_dir(_caches.name)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def in_process():
    """The runner executes its notebooks in this process, and starts no kernel."""
    with without_kernels():
        yield


@pytest.fixture
def papermill(tmp_path):
    """Plain papermill, run in `tmp_path`. Its kernel can lose a TCP port to a parallel test."""

    def run(*arguments):
        command = [sys.executable, "-m", "papermill", *arguments]
        for _ in range(3):
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
            if "Address already in use" not in done.stderr:
                break
        return done

    return run
