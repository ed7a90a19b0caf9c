"""Structures, loads and reference routes that many tests share."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import tmdctl as tmd

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

GROUND = tmd.KanaiTajimi(frequency=2.5, damping=0.6, level=0.01)
GALLOPING_WIND = tmd.Wind(exponent=0.4)


def examples(count):
    """For a property test that is quicker or slower than most. The thorough profile keeps its thousands."""
    return settings(max_examples=count) if settings().derandomize else settings()


def shared(name):
    """A real file that belongs to others, and so is kept beside the checkout and not in it."""
    if not (path := SHARED / name).exists():
        pytest.skip(f"{name} is third-party data, which is not in this checkout")
    return path


def oscillator(damping=0.0):
    """Of unit mass and stiffness."""
    return tmd.sdof(mass=1.0, frequency=1 / (2 * np.pi), damping=damping)


def frame(storeys=10, **options):
    return tmd.shear_building(mass=[3.6e5] * storeys, stiffness=[6.5e8] * storeys, **(options or {"damping": 0.02}))


def shipped(name):
    """The structure of a shipped model, and its first load."""
    case = tmd.load(name)
    return case.system.structure, next(iter(case.loads.values()))


def chain(constants):
    """The matrix of springs or dashpots in a row from the ground."""
    drift = np.eye(len(constants)) - np.eye(len(constants), k=-1)
    return drift.T @ np.diag(constants) @ drift


def physical(mass, stiffness, dashpots, dampers=()):
    """M, C and K of a shear building with dampers on floors, in physical coordinates."""
    n = len(mass)
    M = np.diag([*mass, *(damper.mass for damper in dampers)])
    C, K = (np.pad(chain(constants), (0, len(dampers))) for constants in (dashpots, stiffness))
    for index, damper in enumerate(dampers, n):
        stroke = np.eye(len(M))[index] - np.eye(len(M))[damper.at - 1]
        C += damper.dashpot * np.outer(stroke, stroke)
        K += damper.stiffness * np.outer(stroke, stroke)
    return M, C, K
