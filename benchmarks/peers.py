"""The same work by python-control and OpenSeesPy, as a competent user would write it."""

import tempfile
from pathlib import Path

import control
import numpy as np
from scipy.linalg import block_diag

from timing import FLOOR_MASS, STOREY_DASHPOT, STOREY_STIFFNESS


def forced_peaks(plant, records):
    return np.array(
        [np.abs(control.forced_response(plant, r.time, r.values, squeeze=False).outputs).max(axis=1) for r in records]
    )


def opensees_peaks(storeys, damper, records):
    """One factorisation, one call to analyze, and an envelope recorder."""
    from openseespy import opensees as ops

    links = [(node - 1, node, FLOOR_MASS, STOREY_STIFFNESS, STOREY_DASHPOT) for node in range(1, storeys + 1)]
    links.append((storeys, storeys + 1, damper.mass, damper.stiffness, damper.dashpot))
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        out = str(Path(folder, "envelope.txt"))
        for record in records:
            ops.wipe()
            ops.model("basic", "-ndm", 1, "-ndf", 1)
            ops.node(0, 0.0)
            ops.fix(0, 1)
            for below, node, mass, spring, dashpot in links:
                ops.node(node, 0.0, "-mass", mass)
                ops.uniaxialMaterial("Elastic", node, spring, dashpot)
                ops.element("zeroLength", node, below, node, "-mat", node, "-dir", 1)
            ops.timeSeries("Path", 1, "-dt", record.dt, "-values", *record.values.tolist())
            ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
            ops.recorder("EnvelopeNode", "-file", out, "-nodeRange", 1, storeys, "-dof", 1, "disp")
            ops.constraints("Plain")
            ops.numberer("Plain")
            ops.system("BandSPD")
            ops.algorithm("Linear", "-factorOnce")
            ops.integrator("Newmark", 0.5, 0.25)
            ops.analysis("Transient")
            ops.analyze(len(record.values) - 1, record.dt)
            ops.wipe()
            peaks.append(np.loadtxt(out)[2])
    return np.array(peaks)


def with_dampers(M, C, K, carriers, mass, omega, damping):
    """The state matrix, and the inverse of the mass matrix."""
    n = len(mass)
    stroke = np.hstack([-carriers, np.eye(n)])
    inverse = block_diag(np.linalg.inv(M), np.diag(1 / mass))
    K = np.pad(K, (0, n)) + stroke.T * (mass * omega**2) @ stroke
    C = np.pad(C, (0, n)) + stroke.T * (2 * mass * omega * damping) @ stroke
    return np.block([[0 * K, np.eye(len(K))], [-inverse @ K, -inverse @ C]]), inverse


def crossings(system, wind, highest):
    """The state matrix is quadratic in the speed; its three parts are handed over free."""
    still, one, two = (system.ss(wind=wind.at_speed(speed)).A for speed in (0, 50, 100))
    A1, A2 = (4 * one - 3 * still - two) / 100, (two - 2 * one + still) / 5000
    B = np.zeros((len(still), 1))

    def unstable(speed):
        return control.ss(still + speed * A1 + speed**2 * A2, B, B.T, 0).poles().real.max() > 0

    def search():
        speeds = np.arange(0, highest + 0.1, 0.25)
        states, found = np.array([unstable(speed) for speed in speeds]), []
        for i in np.flatnonzero(states[1:] != states[:-1]):
            low, high = speeds[i], speeds[i + 1]
            while high - low > 1e-6 * high:
                middle = (low + high) / 2
                low, high = (middle, high) if unstable(middle) == states[i] else (low, middle)
            found.append((low + high) / 2)
        return found

    return search
