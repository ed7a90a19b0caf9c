import os
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tmdctl as tmd

from support import GROUND, frame, shipped

HOSTILE = "<script>document.title='x'</script> $a_{$ & <b>"


@pytest.fixture
def page(command):
    text = command("models", "sadek-6-storey").out.replace("Sadek's six-storey frame", HOSTILE)
    Path("a.toml").write_text(
        text.replace("[[checks]]", f'[[checks]]\nname = "{HOSTILE}"')
        .replace("[loads.ground]", f'[loads."{HOSTILE}"]')
        .replace('"ground"', f'"{HOSTILE}"')
    )
    assert command("run", "a.toml", "--report", "a.html").status == 0
    return Path("a.html").absolute()


def test_the_page_opens_with_the_verdict_and_needs_no_network(page):
    html = page.read_text("utf-8")
    order = [
        html.index(text)
        for text in ("PASS: 1 check", "<h2>2 Dampers", "<h2>4 Load", " Assumptions</h2>", " Inputs, with")
    ]
    assert order == sorted(order)
    assert f"tmdctl {tmd.__version__}" in html
    assert {address[:10] for address in re.findall(r'(?:src|href)="([^"]*)', html)} == {"data:image"}
    assert "<script" not in html


PROBE = """<iframe src="a.html" width="{width}" onload="const d = this.contentDocument; document.body.textContent = [
d.documentElement.scrollWidth <= {width}, [...d.images].every(i => i.naturalWidth),
d.querySelectorAll('script, b').length,
d.querySelector('h1').textContent.length].join()"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_the_page_fits_shows_its_plots_and_keeps_names_as_text(page):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files", "--dump-dom"]
    flags += [f"--user-data-dir={page.parent / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    for width in (380, 1200):
        (probe := page.with_name("probe.html")).write_text(PROBE.format(width=width))
        found = subprocess.run(
            ["chromium", *flags, probe.as_uri()], capture_output=True, text=True, timeout=120, check=True
        )
        assert f"true,true,0,{len(HOSTILE)}" in found.stdout


SYSTEM = tmd.System(frame(3), tmd.rules.sadek(frame(3), mass=3e4))
RECORDS = [GROUND.sample(duration=4, dt=0.02, seed=seed) for seed in (1, 2)]
SWAY = tmd.Rms("disp_x_top", GROUND)
TOWER, STORM = shipped("ricciardelli-galloping")
DAMPED_TOWER = tmd.System(TOWER, tmd.rules.den_hartog(TOWER, mass=8e4))
RESULTS = {
    "response": (lambda: tmd.response(SYSTEM, GROUND), "frequency (Hz)", True),
    "by_mode": (lambda: tmd.response(SYSTEM, GROUND).by_mode("disp_x_top"), "mode", False),
    "frf": (lambda: tmd.frf(SYSTEM, np.linspace(0.1, 9, 99)), "frequency (Hz)", True),
    "modes": (lambda: tmd.modes(SYSTEM), "shape in x (largest ordinate 1)", False),
    "stability": (lambda: tmd.stability(DAMPED_TOWER, STORM.wind), "wind speed (m/s)", True),
    "sweep": (lambda: tmd.sweep(DAMPED_TOWER, STORM, [10, 20, 30]), "wind speed (m/s)", True),
    "simulate": (lambda: tmd.simulate(SYSTEM, RECORDS), "time (s)", True),
    "statistics": (lambda: tmd.record_statistics(SYSTEM, RECORDS), "record", False),
    "study": (lambda: tmd.study(RECORDS, periods=[1, 2], dampings=0.02, mass_ratios=0.1), "period (s)", False),
    "map": (
        lambda: tmd.tuning_map(SYSTEM, SWAY, frequencies=[2, 3], dampings=[0.1, 0.2]),
        "damper's frequency (Hz)",
        False,
    ),
    "detuning": (lambda: tmd.detuning_curve(SYSTEM, SWAY, points=5), "error in the structure's frequencies (%)", True),
    "trade_off": (lambda: tmd.trade_off(frame(3), SWAY, [1e4, 2e4]), "total mass (kg)", False),
    "design": (lambda: tmd.optimize(frame(3), SWAY, total_mass=1e4), "shape in x (largest ordinate 1)", False),
    "comparison": (lambda: tmd.compare_rules(frame(3), SWAY, mass=1e4), "rms of disp_x_top (m)", False),
    "sizing": (lambda: tmd.sizing(SYSTEM, GROUND), "damper", False),
    "actuators": (lambda: tmd.actuator_report(tmd.load("hybrid-10-storey").system, GROUND), "frequency (Hz)", False),
    "verdict": (lambda: (SWAY <= 1)(SYSTEM), "rms of disp_x_top (m)", False),
    "appendage": (lambda: tmd.rules.villaverde_modes(SYSTEM.structure, *SYSTEM.dampers), "frequency (Hz)", False),
    "code": (lambda: tmd.en1991_vortex(*shipped("ricciardelli-chimney")), "Scruton number (-)", False),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_plots_on_the_given_axes_and_shows_as_a_table(name):
    make, label, with_bare = RESULTS[name]
    result, (figure, ax) = make(), plt.subplots()
    assert result.plot(ax) is ax
    assert ax.get_xlabel() == label
    assert ("bare" in ax.get_legend_handles_labels()[1]) == with_bare
    assert isinstance(result.warnings, tuple)
    assert "<table" in result._repr_html_()
    plt.close(figure)


def _in_wind():
    tower = tmd.load("coupled-tower")
    sides = tmd.Envelope({"storm": tower.loads["storm"]}, speeds={"storm": (20, 25)})
    checks = [tmd.Rms("disp_x_top", sides) <= 1, tmd.Peak("acc_x_top", tower.loads["storm"]) <= "iso10137_office"]
    captions = ["against the wind&#39;s speed", "on the limit&#39;s curve", "the least damping", "Root locus"]
    return tower.system.structure, [*checks, tower.checks[-1]], captions


def _on_the_ground():
    soils = tmd.Envelope({"soft": GROUND, "rock": tmd.WhiteNoise(0.01)})
    fan = tmd.Harmonic(force=1e3, input="force_x_top", frequencies=(1, 4))
    metrics = tmd.Rms("drift_x_*", soils), tmd.HInf("disp_x_top"), tmd.Peak("acc_x_top", fan)
    captions = ["case by case", "along the structure", "the frequency response", "against the load&#39;s frequency"]
    return frame(3), [metric <= 1 for metric in metrics], [*captions, "sensitivity to detuning"]


@pytest.mark.parametrize("job", [_in_wind, _on_the_ground])
def test_each_kind_of_check_has_the_plot_that_explains_it(command, job):
    """A plot that cannot be drawn is left out with its caption."""
    structure, checks, captions = job()
    damper = tmd.TMD(mass=2e4, frequency=float(structure.frequency[0]), damping=0.1, direction="x")
    tmd.save(tmd.Case(tmd.System(structure, [damper]), checks=checks), "a.toml")
    command("run", "a.toml", "--report", "a.html")
    shown = " ".join(re.findall("<figcaption>(.*?)</figcaption>", Path("a.html").read_text("utf-8")))
    assert [caption for caption in captions if caption not in shown] == []
