"""Time one piece of work on a model file, and print the result as JSON.

designs.py starts this in a fresh process, with the checkout to be timed on PYTHONPATH.
"""

import importlib
import json
import sys
import time

import tmdctl as tmd

CHIMNEY_DAMPER = {"mass": 2500.0, "frequency": 0.5, "damping": 0.4, "direction": "xy"}


def import_everything():
    """tmdctl imports on first use, which would otherwise be timed."""
    for name in tmd.__all__:
        getattr(tmd, name)
    for module in ("control", "scipy.integrate", "scipy.interpolate", "scipy.optimize", "scipy.signal"):
        importlib.import_module(module)


def design(case):
    found = case.design(progress=False)
    return {"value": found.value, "passes": bool(found.feasible)}


def check(case):
    """The chimney's first check, with a damper."""
    verdict = case.checks[0](tmd.System(case.system.structure, [tmd.TMD(**CHIMNEY_DAMPER)]))
    return {"value": verdict.value, "passes": bool(verdict.passed)}


if __name__ == "__main__":
    work, job = sys.argv[1:]
    import_everything()
    case = tmd.load(job)
    start = time.process_time()
    answer = {"design": design, "check": check}[work](case)
    print(json.dumps(answer | {"seconds": time.process_time() - start, "package": tmd.__file__}))
