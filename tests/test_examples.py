import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import tmdctl as tmd

from support import ROOT


def three_ways(found):
    sway = tmd.Rms("disp_x_top", found["ground"])
    names = "passive", "active"
    by_spectrum = [sway(found["systems"][name]) for name in names]
    return [found["rms"][name]["disp_x_top"] for name in names], approx(by_spectrum, rel=0.08)


def record_set(found):
    rms = tmd.Rms("disp_x_top", found["ground"])
    ratio = (found["statistics"].damped.rms["disp_x_top"] ** 2).mean() ** 0.5 / rms(found["system"])
    return ratio, approx(1, abs=0.05)


# For each example, a number that it finds and what a closed form, a paper or a second route says.
NUMBERS = {
    "clark": lambda found: ([damper.at for damper in found["system"].dampers], [8, 3, 5, 6]),
    "comfort": lambda found: (found["design"].checks[0].value, approx(0.0408 * (1.05 * 0.22) ** -0.445, rel=1e-3)),
    "jangid": lambda found: (found["ratio"](count=11), approx(0.686, abs=1e-3)),
    "lqr_by_hand": lambda found: (found["result"].rms["disp_x_top"], approx(0.02099, rel=1e-3)),
    "own_controller": lambda found: (found["by_name"], approx(found["by_hand"])),
    "record_set": record_set,
    "ricciardelli": lambda found: (found["stability"].speed, approx(148.96, rel=1e-4)),
    "sadek": lambda found: (found["dampers"][-1].damping, approx(0.4042, abs=1e-3)),
    "saturating_actuator": lambda found: (found["report"].peak_force["actuator_x_tmd1"], approx(2e5)),
    "solid_or_tank": lambda found: (found["tank"].mass, approx(found["solid"].mass, rel=0.1)),
    "steel_chimney": lambda found: (
        [found["chimney"].frequency[0], found["design"].checks[1].value],
        approx([1.8751**2 / (2 * np.pi * 50**2) * np.sqrt(210e9 * (1.6**2 + 1.58**2) / 16 / 7850), 0.10], rel=1e-3),
    ),
    "three_ways": three_ways,
    "tower_pendulum": lambda found: (
        found["comfort"](found["squared"].system),
        approx(found["comfort"](found["linear"]), rel=0.005),
    ),
    "villaverde": lambda found: (found["modes"].damping, approx([0.087, 0.234], abs=1e-3)),
    "where_to_put_them": lambda found: (found["design"].value, approx(0.40721, rel=1e-4)),
}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.py")))
def test_an_example_gives_its_number(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    ours, expected = NUMBERS[name](runpy.run_path(str(ROOT / "examples" / f"{name}.py")))
    assert ours == expected
