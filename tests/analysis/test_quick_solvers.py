"""The search's quick solvers give the true solvers' figures, and the derivatives of their own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tmdctl as tmd
from tmdctl.analysis.ledger import Ledger
from tmdctl.analysis.quick.workshop import Workshop
from tmdctl.analysis.solver import Solver
from tmdctl.design.freedom import Bounds, Draft, Freedom
from tmdctl.design.makers import Maker
from tmdctl.design.space import Space
from tmdctl.numerics.plant import jacobian, stepped

from support import GROUND, examples

MODES = [
    tmd.Mode(
        frequency=f * (2 * n - 1) ** 1.5, damping=0.012, **{way: tmd.Cantilever(n), other: tmd.Cantilever(n, tip=tip)}
    )
    for n in range(1, 5)
    for f, way, other, tip in ((0.2, "x", "y", 0.2), (0.24, "y", "x", -0.2), (0.35, "t", "x", 0))
]
SECTION = tmd.Section(30, cd=1.3, dcl=0.2, dcm=0.1, cm=0.05)
TOWER = tmd.line_structure(height=200, mass=2e5, inertia=4e7, modes=MODES, section=SECTION)
GUSTS = tmd.Turbulence(spectrum="von_karman", sigma=4, length=150, decay=10)
STORM = tmd.Buffeting(tmd.Wind(25, exponent=0.2), u=GUSTS, v=GUSTS, max_frequency=3)
QUAKE = tmd.read_record("el-centro-1940")
RECORDS = [QUAKE, QUAKE.trimmed(end=9), GROUND.sample(duration=30, dt=0.005)]
OUTPUTS = ["acc_x_top", "slope_y_h50", "base_moment_x", "stroke_*", "strokevel_x_tmd1", "reaction_y_tmd2"]


@pytest.mark.parametrize(
    ("kind", "load", "close"),
    [(tmd.Peak, STORM, 2e-3), (tmd.Rms, STORM + GROUND, 0.01), (tmd.Peak, RECORDS, 0.015), (tmd.Rms, RECORDS, 1e-9)],
    ids=["storm", "sum", "peaks", "rms"],
)
@examples(2)
@given(seed=st.integers(0, 1000))
def test_figures_and_derivatives(kind, load, close, seed):
    omega = np.random.default_rng(seed).uniform(1.1, 1.6, 3)
    maker = Maker(tmd.TMD(mass=1, frequency=1, damping=0))
    freedom = Freedom(tmd.System(TOWER), (), (), ("x",), (1e3, 1e6), Bounds(dx=(-9, 9), dy=(-9, 9)), None, (maker,))
    drafts = (
        Draft(150, "xy", 2e5, tuple(omega[:2]), (0.1, 0.07), (3, 4)),
        Draft(190, "y", 1e5, omega[2:], (0.06,), (-2, 1)),
    )
    space, metric, workshop = Space(freedom, drafts), kind(OUTPUTS, load), Workshop(freedom.host)

    def terms(x, **solve):
        return metric.terms(Ledger(space.assembly(x), **solve).trial(*metric.cases()))

    def quick(x):
        return terms(x, solve=lambda *task: chosen.append(workshop.solver_for(*task)) or chosen[-1])

    chosen, direction = [], np.random.default_rng(seed).normal(size=len(space.start)) * space.scale
    true = terms(space.start)
    np.testing.assert_allclose(quick(space.start), true, rtol=close)
    assert not isinstance(chosen[0], Solver)
    # A peak jumps where it passes from one sample to the next, and that may lie on one side of this point.
    slope = jacobian(quick(stepped(space.start))) @ direction
    sides = [(quick(space.start + step * direction) - quick(space.start)) / step for step in (1e-6, -1e-6)]
    assert (np.abs(sides - slope).min(axis=0) <= 2e-3 * true).all()
