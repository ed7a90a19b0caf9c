"""The rules for several dampers: Jangid's bank on one mode, and Clark's damper for each mode."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Unpack

import numpy as np
from scipy.optimize import minimize

from tmdctl.analysis.air import Air
from tmdctl.analysis.moments import Moments
from tmdctl.errors import KeyedError, ModelError
from tmdctl.loads.stationary import AnyStationary, Stationary, case_of
from tmdctl.model import validation as v
from tmdctl.model.dampers import TMD
from tmdctl.model.limits import within
from tmdctl.model.span import BASE
from tmdctl.model.structure import AnyStructure, Structure, host_of
from tmdctl.model.system import assembly_of
from tmdctl.numerics.lyapunov import variances
from tmdctl.numerics.plant import Array, Plant
from tmdctl.rules import formulas
from tmdctl.rules.single import Site, Siting, every_place

_DISTRIBUTIONS = {1: lambda u: u, 2: lambda u: u * (2 - np.abs(u)), 3: lambda u: u * np.abs(u)}


def jangid(
    structure: Structure,
    *,
    count: int = 11,
    bandwidth: float | None = None,
    damping: float | None = None,
    tuning: float | None = None,
    distribution: int = 1,
    **siting: Unpack[Siting],
) -> list[TMD]:
    """A bank of dampers with one spring and one dashpot, whose masses set their frequencies.

    Those of ``bandwidth``, ``damping`` and ``tuning`` that are left out are chosen as in the paper, for the least
    displacement of the mode under white ground noise.

    Parameters
    ----------
    bandwidth
        The range of the frequencies over their mean.
    damping, tuning
        The mean damping ratio, and the mean frequency over the mode's.
    distribution
        1 is even, 2 is denser towards the ends of the range, and 3 is denser at its middle.
    """
    site = Site(structure, **siting)
    within(v.named("count", v.counting, count), "dampers", "A bank gains little beyond 11.")
    if len(site.places) > 1:
        raise KeyedError("at must be one place, since a bank stands together.")
    if v.named("distribution", v.counting, distribution) not in _DISTRIBUTIONS:
        raise KeyedError(f"distribution is {distribution}, but the paper's types are 1, 2 and 3.")
    if bandwidth is not None and v.named("bandwidth", v.non_negative, bandwidth) >= 2:
        raise KeyedError(f"bandwidth is {bandwidth:g}, but it is a fraction of the mean frequency, such as 0.2.")
    damping = None if damping is None else v.named("damping", v.damping_ratio, damping)
    tuning = None if tuning is None else v.named("tuning", v.positive, tuning)
    spacing = _DISTRIBUTIONS[distribution](np.linspace(-1, 1, count) * (count > 1))
    mass = site.each()
    given = np.array([0.0 if count == 1 else bandwidth, damping, tuning], float)
    shares, tunings, ratios = _bank(spacing, *_completed(given, spacing, site.ratio(mass), site.beta))
    return [site.damper(site.places[0], *each) for each in zip(mass * shares, tunings, ratios, strict=True)]


def _bank(spacing: Array, bandwidth: float, damping: float, tuning: float) -> tuple[Array, Array, Array]:
    omega = tuning * (1 + bandwidth / 2 * spacing)
    return omega**-2 / (omega**-2).sum(), omega, damping * omega / tuning


def _completed(given: Array, spacing: Array, mu: float, beta: float) -> Array:
    """The bank's parameters, with those that are NaN chosen on an oscillator of unit mass and frequency."""
    free, n = np.isnan(given), len(spacing)
    if not free.any():
        return given
    start = np.array([min(1.9 * np.sqrt(mu) * (n - 1) / (n + 0.8), 1.0), np.sqrt(mu) / 2 * n**-0.7, 1 / (1 + mu)])

    def parameters(x: Array) -> Array:
        chosen = given.copy()
        chosen[free] = start[free] * np.exp(np.clip(x, -4, 4) * np.array([1, 1, 0.1])[free])
        return np.asarray(chosen.clip(0, [1.9, 0.99, np.inf]))

    def variance(x: Array) -> float:
        shares, omega, zeta = _bank(spacing, *parameters(x))
        m, stroke = np.append(1, mu * shares), np.column_stack([-np.ones(n), np.eye(n)])
        K, C = (stroke.T * (m[1:] * constant) @ stroke for constant in (omega**2, 2 * zeta * omega + 1e-6))
        K[0, 0], C[0, 0] = K[0, 0] + 1, C[0, 0] + 2 * beta
        A = np.block([[0 * K, np.eye(n + 1)], [-K / m[:, None], -C / m[:, None]]])
        B = np.repeat([0.0, 1.0], n + 1)[:, None]
        return float(np.log(variances(Plant(A, B, np.eye(1, len(A)), np.zeros((1, 1))))[0]))

    return parameters(minimize(variance, np.zeros(free.sum()), method="BFGS", jac="3-point").x)


@v.validated
def clark(
    structure: AnyStructure,
    *,
    modes: Annotated[int | Sequence[int], v.Checked(v.one_or_each(v.counting))] | None = None,
    mode: v.Count | None = None,
    share: v.Fraction | None = None,
    load: AnyStationary | None = None,
    output: v.Text | None = None,
    mass: v.Positive | None = None,
    mass_ratio: v.Positive | None = None,
    paper_ratio: v.Positive | None = None,
    at: v.At | None = None,
    direction: Annotated[str, v.Checked(v.choice("x", "y"))] | None = None,
) -> list[TMD]:
    """One Den Hartog damper for each mode, at its antinode, tuned by the true modal mass ratio.

    The paper takes that ratio as ``m a / M``, with ``a`` the ordinate of the mode at unit length, where it is
    ``m a**2 / M``. Its dampers are therefore tuned and damped for twice the ratio that they have.

    Parameters
    ----------
    modes, mode
        The first so many modes, a list of modes, or one.
    load, output, share
        With these the modes are ranked by their part in the output's variance. ``modes=n`` then takes the n
        largest, and ``share=0.9`` as many as make up that much.
    mass, mass_ratio, paper_ratio
        In kg, shared equally; or the true ratio of each damper; or the paper's, which gives the paper's masses.
    at
        One place for all, in the place of the antinodes.
    """
    v.exactly_one(mass=mass, mass_ratio=mass_ratio, paper_ratio=paper_ratio)
    v.exactly_one(modes=modes, mode=mode, share=share)
    if (load is None) != (output is None) or (share is not None and load is None):
        raise ModelError("To choose modes by their share of the response, give both load and output.")
    host = host_of(structure)
    swaying = {index for way in direction or "xy" for index in host.modes_along(way)}
    ranked = sorted(swaying, key=lambda index: (host.omega[index], index))
    if load is not None and output is not None:
        parts = _modal_variances(structure, load, output)
        ranked.sort(key=lambda index: -parts[index])
        if share is not None:
            modes = int(np.searchsorted(np.cumsum(parts[ranked]), share * parts[ranked].sum())) + 1
    if isinstance(modes, int) and modes > len(ranked):
        raise KeyedError(f"modes is {modes}, but the structure has {len(ranked)} that a damper can reach.")
    numbers = [index + 1 for index in ranked[:modes]] if isinstance(modes, int) else list(modes or [mode or 1])

    sites: list[Any] = every_place(structure)
    if host.continuous:
        sites = np.linspace(0, host.line().height, 201).tolist()
    dampers = []
    for number in numbers:
        shape = Site(structure, at=sites, mode=number, direction=direction)
        antinode = sites[len(sites) - 1 - int((shape.ordinates[::-1] >= (1 - 1e-9) * shape.ordinates.max()).argmax())]
        site = Site(structure, at=antinode if at is None else at, mode=number, direction=shape.way)
        each = mass / len(numbers) if mass else (mass_ratio or 0.0) / site.ratio(1.0)
        if paper_ratio:
            if host.continuous:
                raise KeyedError("paper_ratio needs floors. On a line structure, give mass or mass_ratio.")
            each = paper_ratio / float(np.linalg.norm(shape.ordinates) * site.ordinates[0])
        dampers += site.by(formulas.den_hartog, each)
    return dampers


def _modal_variances(structure: Structure, load: Stationary, output: str) -> Array:
    """Each mode's resonant part in an output, with at least 1 % damping, so that an undamped model has one."""
    host = host_of(structure)
    damping = np.diag(2 * host.omega * np.maximum(structure.damping, 0.01))
    assembly = assembly_of(Structure(replace(host, damping=damping)))
    signal = assembly.output_table[assembly.outputs(output)[0]]
    if signal.row is None:
        raise KeyedError(f"output is {output}, but it must be the motion or the drift of a place.")
    names = tuple(f"disp_mode_{number + 1}" for number in range(len(host.omega)))
    weights = signal.row[BASE:] * host.omega ** ("disp", "vel", "acc").index(signal.block)
    return np.asarray(Moments(Air(assembly, case_of(load)), names).variance * weights**2)
