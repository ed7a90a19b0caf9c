"""Features mixed at random, and what must not change."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import tmdctl as tmd

from support import examples

seeds = given(st.integers(0, 10**6))
few = examples(12)


class Mix(NamedTuple):
    system: tmd.System
    load: object
    output: str
    options: dict

    def value(self, **changes):
        mix = self._replace(**changes)
        try:
            return tmd.Peak(mix.output, mix.load, **mix.options)(mix.system)
        except tmd.UnstableError:
            return np.inf


def mixed(seed, *, heavier=1.0, faster=1.0, coupling=0.0):
    """The same problem with its unit of mass or of time changed, or with a trace of x in the y mode."""
    random = np.random.default_rng(seed)
    fx, fy = faster * random.uniform(0.2, 0.5, 2)
    modes = [
        tmd.Mode(frequency=fx, damping=0.01, x=tmd.Cantilever(1), y=tmd.Cantilever(1, tip=-coupling)),
        tmd.Mode(frequency=fy, damping=0.008, y=tmd.Cantilever(1), x=tmd.Cantilever(1, tip=coupling)),
        tmd.Mode(frequency=5 * fx, damping=0.02, x=tmd.Cantilever(2)),
    ]
    tower = tmd.line_structure(height=100, mass=2e4 * heavier, modes=modes, section=tmd.Section(6, cd=1.2, dcl=0))
    mass, tuning = heavier * random.uniform(2e3, 2e4), random.uniform(0.9, 1.05)
    damper = tmd.TMD(
        mass=mass,
        frequency=(tuning * fx, tuning * fy),
        damping=random.uniform(0.03, 0.2),
        at=random.uniform(60, 100),
        direction="xy",
        inertance=mass * random.choice([0, 0.5]),
    )
    controller = None
    if random.random() < 0.3:
        law = {"inputs": "acc_x_top", "outputs": "actuator_x_tmd1", "D": [[mass * random.uniform(-0.3, 0.3)]]}
        controller = tmd.Controller(law, lag=0.02 / faster, delay=random.choice([0, 0.03]) / faster)

    options = {"detuning": float(random.choice([0, 0.05]))}
    wind = tmd.Wind(20 * faster, exponent=0.2, density=1.25 * heavier)
    ground = tmd.KanaiTajimi(frequency=2.5 * faster, damping=0.6, rms=faster**2, duration=100 / faster)
    gusts = tmd.Turbulence(spectrum="von_karman", sigma=3 * faster, length=100, decay=10)
    storm = tmd.Buffeting(wind, u=gusts, v=gusts, max_frequency=4 * faster, duration=600 / faster)
    sampling = {"duration": 30 / faster, "dt": 0.04 / faster, "seed": seed}
    loads = [
        lambda: ground,
        lambda: storm,
        lambda: storm + ground,
        lambda: storm.sample(**sampling),
        lambda: replace(ground.sample(**sampling), tail=True),
    ]
    kind = random.integers(len(loads))
    if kind == 1 and random.random() < 0.5:
        options["speeds"] = (10 * faster, 20 * faster)
    output = str(random.choice(["disp_x_top", "stroke_*", "slope_x_h50"]))
    return Mix(tmd.System(tower, [damper], controller), loads[kind](), output, options)


@few
@seeds
def test_a_displacement_is_the_same_in_other_units_of_mass_and_time(seed):
    assert mixed(seed, heavier=1e3, faster=2.0).value() == pytest.approx(mixed(seed).value(), rel=6e-3)


@few
@seeds
def test_a_trace_of_coupling_changes_nothing(seed):
    assert mixed(seed, coupling=1e-7).value() == pytest.approx(mixed(seed).value(), rel=1e-3)


@few
@seeds
def test_a_damper_split_in_two_acts_as_one(seed):
    mix = mixed(seed)
    (damper,) = mix.system.dampers
    parts = [replace(damper, mass=damper.mass * share, inertance=damper.inertance * share) for share in (0.3, 0.7)]
    whole, split = (tmd.System(mix.system.structure, dampers) for dampers in ([damper], parts))
    assert mix.value(system=split) == pytest.approx(mix.value(system=whole), rel=2e-3)


@few
@seeds
def test_a_load_split_in_two_acts_as_one(seed):
    mix = mixed(seed)
    load = mix.load
    if isinstance(load, tmd.Record):
        split = load.scaled(factor=0.3) + load.scaled(factor=0.7)
    elif isinstance(load, tmd.Buffeting):
        split = replace(load, u=None) + replace(load, v=None)
    elif isinstance(load, tmd.KanaiTajimi):
        split = replace(load, rms=0.6 * load.rms) + replace(load, rms=0.8 * load.rms)
    else:
        split = load + tmd.WhiteNoise(1e-20) if hasattr(load, "psd") else load + tmd.Record(dt=0.04, values=[0, 0])
    assert mix.value(load=split) == pytest.approx(mix.value(), rel=1e-3)


@few
@seeds
def test_the_command_on_a_saved_case_gives_the_scripts_value(command, seed):
    mix = mixed(seed)
    check = tmd.Peak(mix.output, mix.load, **mix.options) <= 0.1
    tmd.save(tmd.Case(mix.system, loads={"it": mix.load} if seed % 2 else {}, checks=[check]), "case.toml")
    (found,) = json.loads(command("run", "case.toml", "--json").out)["checks"]
    assert (found["value"] or np.inf) == pytest.approx(mix.value(), rel=1e-9)


@few
@seeds
@example(452631)  # a top between two level samples
def test_no_scenario_of_a_scan_is_worse_than_the_worst(seed):
    mix = mixed(seed)
    worst = mix.value(options=mix.options | {"detuning": 0.05})
    scan = [mix.value(system=mix.system.detuned(factor), options={}) for factor in np.linspace(0.95, 1.05, 14)]
    assert worst >= 0.997 * max(scan)
