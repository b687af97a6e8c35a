"""Gives each example in a docstring a folder of its own, since some write files."""

import pytest


@pytest.fixture(autouse=True)
def _scratch_folder_for_examples(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
