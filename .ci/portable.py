"""Check the notebooks with the arithmetic of two older processors: `make portable [ONLY=13]`.

Their OpenBLAS kernels add in another order, and NumPy is held to its baseline instructions. So a
result that hangs on rounding, such as a free phase or the winner of a tie, shows as a failure.
"""

import json
import os
import platform
import subprocess
import sys

import numpy as np

from wsnlab.batch import notebooks

KERNELS = "Sandybridge", "Nehalem"
PROBE = """
import json, numpy, scipy.linalg, threadpoolctl
blas = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
kernels = sorted({each.get("architecture") or each["internal_api"] for each in blas})
print(json.dumps([kernels, numpy.show_config("dicts")["SIMD Extensions"].get("found", [])]))
"""


def environment_of(kernel):
    """The variables that imitate a processor. It exits if they have no effect here."""
    newer = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    disabled = " ".join([os.environ.get("NPY_DISABLE_CPU_FEATURES", ""), *newer]).strip()
    variables = os.environ | {"OPENBLAS_CORETYPE": kernel, "NPY_DISABLE_CPU_FEATURES": disabled}
    probe = subprocess.run([sys.executable, "-c", PROBE], env=variables, stdout=subprocess.PIPE)
    refusal = f"cannot imitate {kernel} on this {platform.machine()} machine"
    if probe.returncode:
        sys.exit(f"{refusal}: NumPy does not start with its kernel")
    kernels, remaining = json.loads(probe.stdout)
    if kernels != [kernel]:
        in_force = ", ".join(kernels) or "unknown"
        sys.exit(f"{refusal}: the BLAS in force is {in_force}; it takes OpenBLAS on x86-64")
    if remaining:
        sys.exit(f"{refusal}: NumPy still uses {', '.join(remaining)}")
    return variables


def main(names):
    paths = [notebooks.find(name) for name in names] or notebooks.bundled()
    failed = []
    for kernel in KERNELS:
        variables = environment_of(kernel)
        print(f"OpenBLAS runs its {kernel} kernel, and NumPy its baseline instructions", flush=True)
        command = [sys.executable, "-m", "pytest", "-q", "--nbval", *paths]
        if subprocess.run(command, env=variables).returncode:
            failed.append(kernel)
    if failed:
        sys.exit(f"the notebooks fail on {' and '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
