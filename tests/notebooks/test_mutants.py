"""The table of `make mutants` stays in step with the code."""

import pytest

from tests.notebooks.mutants import FAULTS, ROOT


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.algorithm)
def test_fault_has_one_place(fault):
    source = (ROOT / "wsncore" / fault.file).read_text("utf-8")
    assert source.count(fault.right) == 1 and fault.wrong != fault.right
    compile(source.replace(fault.right, fault.wrong), fault.file, "exec")
    assert len(list(ROOT.glob(f"notebooks/{fault.notebook}_*.ipynb"))) == 1
