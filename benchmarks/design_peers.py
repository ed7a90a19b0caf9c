"""The designs of jobs/ as a competent user would script them: SciPy from a rule, around python-control.

The damper is at the top, and detuning is taken at its ends and middle. The modes, the loads' spectra and the air's
damping in a storm are handed over free. Each model is a function from a damper to an array for each check.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import control
import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import block_diag
from scipy.optimize import brentq, minimize

import tmdctl as tmd

from peers import forced_peaks, with_dampers

TOWER_MODES = 30  # of 60; the rest add under 1 % to the top's acceleration
CHIMNEY_SPEEDS = 40
AMPLE_MARGIN = 8  # times the lock-in damping, beyond which the peak factor no longer grows
FIRST_MASS_RATIO = 0.05  # of the modal mass, where the search for the lightest damper starts
LOG_BOUNDS = [(-3, 3), (-1, 2), (-2, 2)]  # of mass, frequency and damping over the rule's


class Modes(NamedTuple):
    """Of unit mass."""

    omega: np.ndarray
    damping: np.ndarray
    top: np.ndarray

    def plant(self, damper, factor, air=0.0):
        """From modal forces to the top's displacement, its acceleration and the stroke."""
        n, omega = len(self.omega), factor * self.omega
        C, K = np.diag(2 * self.damping * omega) + air, np.diag(omega**2)
        constants = np.array([[damper.mass], [2 * np.pi * damper.frequency], [damper.damping]])
        A, inverse = with_dampers(np.eye(n), C, K, self.top[None], *constants)
        B = np.vstack([0 * inverse, inverse])[:, :n]
        sway = np.pad(self.top, (0, n + 2))
        stroke = np.eye(len(A))[n] - sway
        return control.ss(A, B, [sway, sway @ A @ A, stroke], [np.zeros(n), self.top, np.zeros(n)])


def modes_of(structure, direction, kept=slice(None)):
    return Modes(
        2 * np.pi * structure.frequency[kept], structure.damping[kept], structure.shape("top", direction)[kept]
    )


def detunings(case):
    if not case.checks:
        return [1.0]
    detuning = case.checks[0].metric.detuning
    return [1 - detuning, 1.0, 1 + detuning]


def spectra(plant, f, S):
    """Of each output, by frequency."""
    G = plant(2j * np.pi * f, squeeze=False).transpose(2, 0, 1)
    return (G @ S * G.conj()).sum(axis=2).real.T


def under_records(case):
    """The mean peaks of the drift ratios and of the stroke. The detuned frames run as one plant, which is faster."""
    structure, records = case.system.structure, case.loads["quakes"]
    modes, factors = modes_of(structure, "x"), detunings(case)
    n = len(modes.omega)
    shapes = np.array([structure.shape(floor) for floor in range(1, n + 1)])
    slopes = np.diff(shapes, axis=0, prepend=0) / (structure.height / n)
    ground = np.concatenate([np.zeros(n + 1), -structure.participation(), [-1]])

    def responses(damper):
        plants = [modes.plant(damper, factor) for factor in factors]
        outputs = np.vstack([np.pad(slopes, ((0, 0), (0, n + 2))), plants[0].C[2]])
        A, C = block_diag(*(plant.A for plant in plants)), block_diag(*[outputs] * len(plants))
        together = control.ss(A, np.tile(ground, len(plants))[:, None], C, 0)
        peaks = forced_peaks(together, records).mean(axis=0).reshape(len(plants), n + 1)
        return peaks[:, :n].ravel(), peaks[:, n]

    return responses


def in_storm(case):
    """The peaks of the top's acceleration and of the stroke, with Davenport's factor. Neither has a mean."""
    structure, storm, kept = case.system.structure, case.loads["storm"], slice(TOWER_MODES)
    modes, n = modes_of(structure, "x", kept), len(structure.frequency)
    air = (case.system.ss().A - case.system.ss(wind=storm.wind).A)[n:, n:][kept, kept]
    f = np.geomspace(0.01, storm.max_frequency, 1000)
    S = storm.psd(structure, f)[:, kept, kept]

    def peaks(damper, factor):
        density = spectra(modes.plant(damper, factor, air), f, S)[1:]
        variance = np.trapezoid(density, f)
        crossings = storm.duration * np.sqrt(np.trapezoid(f**2 * density, f) / variance)
        root = np.sqrt(2 * np.log(crossings))
        return (root + np.euler_gamma / root) * np.sqrt(variance)

    return lambda damper: np.transpose([peaks(damper, factor) for factor in detunings(case)])


def lock_in_damping(structure, shedding, kept, diameter=3.0):
    """From the speed and the modes' frequencies to the air's damping matrix at small amplitude.

    Ricciardelli's curve is scaled to a peak of 1, which is that of EN 1991-1-4 at this Reynolds number.
    """
    strip = structure.height / 100
    z = strip * (np.arange(100) + 0.5)
    shapes = np.array([structure.shape(float(height), "y")[kept] for height in z])
    wind, spread = shedding.wind, 1 + 6 * shedding.turbulence
    shed_at_unit_speed = shedding.strouhal * (z[:, None] / wind.height) ** wind.exponent / diameter

    def curve(k):
        return k**2 / spread * np.exp(-((6 * (k - 1) / spread) ** 2)) - k / 10

    highest = curve(np.linspace(0.9, 1.3, 400)).max()

    def matrix(speed, f):
        per_length = -4 * np.pi * f * wind.density * diameter**2 * curve(speed * shed_at_unit_speed / f) / highest
        return strip * shapes.T @ (per_length * shapes)

    return matrix


def around_poles(poles):
    """Frequencies in Hz, dense at each resonance however sharp it is."""
    offsets = np.sinh(np.linspace(-6, 6, 61))
    omega = np.concatenate([pole.imag + pole.real * offsets for pole in poles if pole.imag > 0])
    return np.union1d(omega[omega > 0] / (2 * np.pi), np.geomspace(0.05, 10, 60))


def in_lock_in(case):
    """The peaks of the top's sway and of the stroke. A design that passes stays at small amplitude."""
    structure, shedding, across = case.system.structure, case.loads["shedding"], slice(1, None, 2)
    modes, air_at = modes_of(structure, "y", across), lock_in_damping(structure, shedding, across)
    speeds = np.geomspace(*case.checks[0].metric.speeds, CHIMNEY_SPEEDS)
    unit_f, n = np.linspace(0, 0.25, 500), len(structure.frequency)
    unit_S = replace(shedding, wind=shedding.wind.at_speed(1.0)).psd(structure, unit_f)[:, :n, :n]
    lift = make_interp_spline(unit_f, unit_S[:, across, across], k=1)

    def peaks(damper, factor, speed):
        air = air_at(speed, factor * structure.frequency[across])
        plant, still = modes.plant(damper, factor, air), modes.plant(damper, factor).A

        def growth(share):
            return np.linalg.eigvals(still + share * (plant.A - still)).real.max()

        if growth(1) >= 0:
            return np.full(2, 10 + 100 * growth(1))  # far over any limit, and falling towards stability
        margin = brentq(growth, 1, AMPLE_MARGIN) if growth(AMPLE_MARGIN) > 0 else AMPLE_MARGIN
        f = around_poles(plant.poles())
        S = speed**3 * lift(np.minimum(f / speed, unit_f[-1]))
        rms = np.sqrt(np.trapezoid(spectra(plant, f, S)[[0, 2]], f))
        return np.sqrt(2) * (1 + 1.2 * np.arctan(0.75 * margin**4)) * rms

    return lambda damper: np.transpose([peaks(damper, factor, speed) for factor in detunings(case) for speed in speeds])


def scaled(rule, logs):
    mass, frequency, damping = np.exp(logs) * [rule.mass, rule.frequency, rule.damping]
    return replace(rule, mass=mass, frequency=frequency, damping=damping, overdamped=bool(damping >= 1))


def least_drift(case, responses):
    (rule,) = tmd.rules.sadek(case.system.structure, mass=case.optimize["total_mass"])

    def cost(logs):
        drifts, _ = responses(scaled(rule, [0, *logs]))
        return np.log(drifts.max())

    found = minimize(cost, [0, 0], method="SLSQP", bounds=LOG_BOUNDS[1:], options={"ftol": 1e-4, "eps": 1e-4})
    return scaled(rule, [0, *found.x])


def lightest(case, responses):
    (rule,) = tmd.rules.den_hartog(case.system.structure, mass_ratio=FIRST_MASS_RATIO, direction="x")
    rule = replace(rule, direction=case.optimize.get("direction", "x"))

    @cache
    def margins(*logs):
        found = responses(scaled(rule, logs))
        return np.concatenate([np.log(check.limit / peaks) for check, peaks in zip(case.checks, found, strict=True)])

    found = minimize(
        lambda logs: logs[0],
        [0, 0, 0],
        method="SLSQP",
        bounds=LOG_BOUNDS,
        constraints={"type": "ineq", "fun": lambda logs: margins(*logs)},
        options={"ftol": 1e-3, "eps": 1e-4, "maxiter": 20},
    )
    return scaled(rule, found.x)


class Peer(NamedTuple):
    label: str
    responses: Callable
    search: Callable


BY_JOB = {
    "tower": Peer(f"SLSQP, on {TOWER_MODES} modes", in_storm, lightest),
    "frame": Peer("SLSQP, `forced_response`", under_records, least_drift),
    "frame-lightest": Peer("SLSQP, `forced_response`", under_records, lightest),
    "chimney": Peer(f"SLSQP, at {CHIMNEY_SPEEDS} speeds", in_lock_in, lightest),
}
