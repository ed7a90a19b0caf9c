"""The constants for a circular section in smooth flow, after CICIND, "Model Code for Steel Chimneys"."""

import numpy as np

from tmdctl.numerics.plant import Array

STROUHAL, BANDWIDTH = 0.2, 0.1

_CRITICAL = np.log([2e5, 5e5])  # Reynolds numbers, between which both constants fall
_WINDOW = np.log([0.6, 1.7])  # ours, and not the code's
_FADE = 0.15  # in the logarithm of the speed


def damping_parameter(reynolds: Array) -> Array:
    """``Ka`` at small amplitude."""
    return np.asarray(np.interp(np.log(reynolds), _CRITICAL, [2.8, 0.9]))


def lift_coefficient(reynolds: float) -> float:
    return float(np.interp(np.log(reynolds), _CRITICAL, [0.7, 0.2]))


def window(ratio: Array) -> Array:
    """The share of ``Ka`` at that speed over a mode's resonance. Without it, every mode would always lock in."""
    outside = np.log(ratio) - np.log(ratio).clip(*_WINDOW)
    return np.asarray(np.exp(-np.minimum((outside / _FADE) ** 2, 200)))
