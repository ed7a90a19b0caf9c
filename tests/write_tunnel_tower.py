"""Writes the synthetic records and the table of modes of the shipped model ``tunnel-tower``."""

import numpy as np
from scipy.linalg import eigh

from support import ROOT

FOLDER = ROOT / "models/tunnel-tower"
SAMPLES, REDUCED_STEP = 2400, 0.4
FLOORS, STOREY, MASS, RADIUS = 12, 15.0, 3.3e6, 15.6  # each level stands for four floors


def noise(random, shape):
    """Of unit rms, with that spectrum over f B / U."""
    n = np.fft.rfftfreq(SAMPLES, REDUCED_STEP)
    values = np.fft.irfft(np.sqrt(shape(n) * (n > 0)) * np.exp(2j * np.pi * random.random(len(n))), SAMPLES)
    return values / values.std()


def record(degrees):
    """Gusts along the wind, and a wake across it that is strongest face on. The torque follows the wake in part."""
    random, angle = np.random.default_rng(degrees), np.radians(degrees)
    cos, sin, face_on = np.cos(angle), np.sin(angle), np.cos(2 * angle) ** 2

    def wake(n):
        return (n / 0.1) / ((1 - (n / 0.1) ** 2) ** 2 + 0.3 * (n / 0.1) ** 2)

    drag = 0.42 + 0.2 * cos**2
    along = drag * (1 + 0.2 * noise(random, lambda n: (1 + (25 * n) ** 2) ** -1.2))
    across = (0.05 + 0.06 * face_on) * noise(random, wake)
    torque = 0.04 * np.sin(2 * angle) - 0.1 * across + 0.015 * noise(random, lambda n: 1 / (1 + (8 * n) ** 3))
    return np.column_stack([cos * along - sin * across, sin * along + cos * across, torque])


def modes():
    """Three with one shape along the height, of a plan whose stiffness lies off its centre."""
    to_centre = np.array([[1, 0, -1.5], [0, 1, 2.5], [0, 0, 1]])
    stiffness = to_centre.T @ np.diag([0.21**2, 0.24**2, (0.33 * RADIUS) ** 2]) @ to_centre
    squares, plans = eigh(stiffness, np.diag([1, 1, RADIUS**2]))
    return np.sqrt(squares), plans, (np.arange(1, FLOORS + 1) / FLOORS) ** 1.2


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for degrees in range(0, 360, 30):
        header = "# Synthetic; no tunnel measured this.\ncm_x,cm_y,cm_t"
        np.savetxt(FOLDER / f"wind_{degrees:03}.csv", record(degrees), "%.3f,%.3f,%.4f", header=header, comments="")
    frequencies, plans, shape = modes()
    print("frequency =", frequencies.round(4).tolist())
    titles = ["Storey", "Elevation (m)", "Mass (t)", "Inertia (t m2)", *(f"{way}{n}" for way in "xyt" for n in "123")]
    levels = np.arange(1, FLOORS + 1)
    constant = np.tile([MASS / 1e3, MASS * RADIUS**2 / 1e3], (FLOORS, 1))
    table = np.column_stack([levels, STOREY * levels, constant, np.outer(shape, plans.ravel())])
    np.savetxt(FOLDER / "modes.csv", table, "%.6g", ",", header=",".join(titles), comments="")
