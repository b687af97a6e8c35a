"""Long work shows progress on a terminal, and nowhere else."""

import io
import threading

import pytest

import wsncore as wsn
from wsnlab.cli import progress
from wsnlab.experiments import fusion_centre


@pytest.mark.parametrize("terminal", [True, False])
def test_the_solvers_steps_reach_a_terminal(monkeypatch, terminal):
    shown = threading.Event()

    class Screen(io.StringIO):
        def isatty(self):
            return terminal

        def write(self, text):
            if "designing" in text and "still climbing" in text:
                shown.set()
            return super().write(text)

    monkeypatch.setattr("sys.stderr", screen := Screen())
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.progress("designing"):
        wsn.design(fusion_centre(20, 0), wsn.Energy())
        assert shown.wait(60 if terminal else 0.5) == terminal
    assert bool(screen.getvalue()) == terminal
