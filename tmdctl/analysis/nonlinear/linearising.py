"""The linear system that stands for a nonlinear one under one case: each link at the level that it then has."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.solver import Figures, Request
from tmdctl.analysis.stationary_solver import StationarySolver
from tmdctl.errors import ModelError, UnstableError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.excitation import SpectralCase
from tmdctl.model.assembly import STUCK, USUAL_SHARE, Assembly, Names
from tmdctl.model.laws import Laws
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import STEP, Array, jacobian, stepped

Solve = Callable[[Assembly, LoadCase, Request], Figures]
"""A solver of linear systems."""

_FIRST_GUESSES = (0.08, 0.02, 0.3)  # damping ratios, of which the first that is stable serves
_LEAST = 1e-4  # a damping ratio, so that a link that nothing drives leaves no mode undamped
_LONGEST_STEP = 2.0  # in the logarithm of a level
_SETTLED, _GOOD_ENOUGH = 1e-8, 1e-3  # the latter for solvers with noise of their own, as in lock-in
_MOST_ITERATIONS, _PATIENCE = 80, 6
_STILL = 1e-30
_UNDRIVEN = 1e-5  # of the highest level: below it lies rounding, which would never settle


def linearised(assembly: Assembly, case: LoadCase, solve: Solve, *, scale: float = 1.0) -> Assembly:
    """Stops are out of reach in it, and storeys elastic. ``scale`` is a factor on the load.

    It carries the derivatives of stepped dampers, by the implicit function theorem.
    """
    assembly = assembly.without_a_nonlinear_law(USUAL_SHARE)
    if assembly.laws is None:
        return assembly
    levels = _Levels(assembly.nominal(), case, solve, scale)
    if not levels.signals:
        return assembly.at_small_motions()
    settled = levels.settled()
    if not assembly.is_stepped:
        return levels.linear(assembly, settled)
    count = len(settled)
    by_levels = levels.found(
        levels.linear(levels.assembly.mapped(lambda a: np.stack([a + 0j] * count)), stepped(settled))
    )
    by_dampers = levels.found(levels.linear(assembly, settled))
    steps = np.linalg.lstsq(np.eye(count) - jacobian(by_levels), jacobian(by_dampers), rcond=1e-6)[0]
    return levels.linear(assembly, settled + 1j * STEP * steps.T)


@dataclass(frozen=True, eq=False)
class _Levels:
    """The logarithms of the rms speed of each link that needs one, and then of each pendulum's rms stroke."""

    assembly: Assembly
    case: LoadCase
    solve: Solve
    scale: float

    @property
    def _laws(self) -> Laws:
        assert self.assembly.laws is not None
        return self.assembly.laws

    @cached_property
    def _links(self) -> tuple[Array, Array]:
        return np.flatnonzero(self._laws.need_a_level), np.flatnonzero(self._laws.length)

    @cached_property
    def signals(self) -> Names:
        labels, (sliding, swinging) = self.assembly.labels, self._links
        return (*(f"strokevel_{labels[link]}" for link in sliding), *(f"stroke_{labels[link]}" for link in swinging))

    @cached_property
    def _to_the_other_way(self) -> Array:
        names = np.array([label[2:] for label in self.assembly.labels])
        return np.asarray((names[:, None] == names) & ~np.eye(len(names), dtype=bool), float)

    def found(self, linear: Assembly) -> Array:
        rms = self.solve(linear, self.case, Request(self.signals)).rms[..., 0, :]
        floor = _UNDRIVEN * rms.real.max(axis=-1, keepdims=True)
        return np.asarray(np.log(self.scale * np.sqrt(rms**2 + floor**2) + _STILL))

    def linear(self, assembly: Assembly, levels: Array) -> Assembly:
        laws, (sliding, swinging), harmonic = assembly.laws, self._links, self.case.is_harmonic
        assert laws is not None
        speed, stroke = np.full((2, *levels.shape[:-1], len(assembly.labels)), _STILL, levels.dtype)
        speed[..., sliding], stroke[..., swinging] = np.split(np.exp(levels), [len(sliding)], axis=-1)
        ratio = laws.dashpots(speed, speed @ self._to_the_other_way, harmonic=harmonic) / assembly.dashpot_per_damping
        ratio = np.where(
            ratio.real > STUCK,
            STUCK,
            np.where(ratio.real < _LEAST, _LEAST * laws.need_a_level + ratio * ~laws.need_a_level, ratio),
        )
        softening = laws.softening(stroke, stroke @ self._to_the_other_way, harmonic=harmonic)
        return assembly.with_dashpots(ratio * assembly.dashpot_per_damping, softening)

    def _first(self) -> Array:
        fixed, per_damping = self._laws.linear_dashpots(), self.assembly.dashpot_per_damping * self._laws.need_a_level
        for guess in _FIRST_GUESSES[:-1]:
            try:
                return self.found(self.assembly.with_dashpots(fixed + guess * per_damping))
            except UnstableError:
                continue
        return self.found(self.assembly.with_dashpots(fixed + _FIRST_GUESSES[-1] * per_damping))

    def _miss(self, levels: Array) -> Array:
        return np.asarray(self.found(self.linear(self.assembly, levels)) - levels)

    def _stable_step(self, levels: Array, step: Array) -> tuple[Array, Array]:
        """That step or a part of it, and the miss at its end."""
        for _ in range(_PATIENCE):
            try:
                return step, self._miss(levels + step)
            except UnstableError:
                step = step / 2
        return step, self._miss(levels + step)

    def _stable_start(self) -> tuple[Array, Array]:
        """Where the damping at the first guess is unstable, the motion grows until it is not."""
        levels = self._first()
        for _ in range(2 * _PATIENCE):
            try:
                return levels, self._miss(levels)
            except UnstableError:
                levels = levels + np.log(2)
        return levels, self._miss(levels)

    def settled(self) -> Array:
        """By Broyden's method. A damper that friction holds runs down to the damping that stands for stuck."""
        levels, miss = self._stable_start()
        slopes, best, idle = -1.3 * np.eye(len(levels)), (np.inf, levels), 0
        for _ in range(_MOST_ITERATIONS):
            size = float(np.abs(miss).max())
            best, idle = ((size, levels), 0) if size < best[0] else (best, idle + 1)
            if size < _SETTLED or (best[0] < _GOOD_ENOUGH and idle > 1):
                break
            step = -np.linalg.lstsq(slopes, miss)[0]
            if step @ miss <= 0:  # the slopes point away from where the motion would go
                slopes, step = -0.3 * np.eye(len(levels)), miss / 0.3
            step, new_miss = self._stable_step(levels, step * min(1.0, _LONGEST_STEP / np.abs(step).max()))
            slopes += np.outer(new_miss - miss - slopes @ step, step) / (step @ step)
            levels, miss = levels + step, new_miss
        return best[1] if best[0] <= _GOOD_ENOUGH else self._by_signs(best[1])

    def _by_signs(self, levels: Array) -> Array:
        """For a flat miss, as where friction all but slips: steps grow until it changes sign, and then shrink."""
        miss, length = self._miss(levels), np.full(len(levels), 0.5)
        for _ in range(2 * _MOST_ITERATIONS):
            step, new_miss = self._stable_step(levels, np.sign(miss) * length)
            length = np.minimum(np.abs(step) * np.where(miss * new_miss > 0, 1.3, 0.5), _LONGEST_STEP) + _SETTLED
            levels, miss = levels + step, new_miss
            if np.abs(miss).max() < _GOOD_ENOUGH / 10:
                return levels
        name = self.signals[np.abs(miss).argmax()].split("_", 2)[2]
        raise ModelError(f"The level of the link of {name} does not settle under this load. Use simulate.")


def air_at_its_level(assembly: Assembly, case: SpectralCase) -> Aero | None:
    """For a history in that wind."""
    if not case.shedding:
        return case.aero(assembly.host)
    air = Air(linearised(assembly, case, StationarySolver), case)  # type: ignore[arg-type]
    air.require_no_lock_in()
    return air.aero
