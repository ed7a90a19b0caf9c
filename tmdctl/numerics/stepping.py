"""The exact response to an input that is linear between its samples.

One matrix exponential gives a step. The steps are lifted to blocks, and the blocks' starting states come
from a recursion that halves their number at each level, so a record costs a few matrix products.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from tmdctl.numerics.plant import Array, Plant, balance
from tmdctl.numerics.resolvent import chunks

_FEW = 10_000
_STRETCH = 300_000  # outputs held at a time, so that memory does not grow with a record's length


class Stepper:
    """A plant at one time step. Inputs are arrays with a row for each sample, and it starts from rest."""

    def __init__(self, plant: Plant, dt: float) -> None:
        A, scale = balance(plant.A)
        self._plant = Plant(A, plant.B / scale[:, None], plant.C * scale, plant.D)
        self._dt = dt
        self._outputs, self._inputs = plant.D.shape
        self._length = 32 if self._outputs * self._inputs < 6 or len(A) > 100 else 16
        self._step = self._advance(np.eye(len(A), len(A) + self._inputs), 1)[:, 0]
        self._within: dict[int, Array] = {}
        self._scratch = np.zeros(0)

        # A block is known by its first state and its samples. By doubling, find C Phi**i and Phi**i [now, next].
        n, m, length = len(A), self._inputs, self._length
        power, seen, driven = self._step[:, :n], self._plant.C[None], self._step[None, :, n:]
        while len(seen) < length:
            seen, driven = np.concatenate([seen, seen @ power]), np.concatenate([driven, power @ driven])
            power = power @ power
        lag = np.arange(length + 1)[:, None] - np.arange(length + 1)

        def from_samples(pulses: Array, steps: slice) -> Array:
            """Indexed by step, sample, row and input."""
            pulses = np.concatenate([pulses, np.zeros((length + 2, *pulses.shape[1:]))])
            later = pulses[lag[steps], :, m:]
            later[:, 0] = 0.0
            return np.asarray(pulses[lag[steps] - 1, :, :m] + later)

        direct = from_samples(self._plant.C @ driven, slice(length))
        direct[np.arange(length), np.arange(length)] += plant.D
        direct = direct.transpose(2, 0, 1, 3).reshape(self._outputs * length, -1)
        self._observe = np.hstack([seen.swapaxes(0, 1).reshape(-1, n), direct])
        self._forcing = np.ascontiguousarray(from_samples(driven, slice(length, None))[0].mT.reshape(-1, n))
        self._powers = [np.ascontiguousarray(power.T)]

    def _generator(self) -> tuple[Array, Array]:
        """Of ``[x, u, change of u in a step]``, with the inputs scaled by the second result."""
        A, B, _, _ = self._plant
        n, m = B.shape
        size = np.maximum(np.abs(B).max(axis=0) * self._dt, 1e-200)
        generator = np.zeros((n + 2 * m, n + 2 * m))
        generator[:n, : n + m] = np.hstack([A, B / size]) * self._dt
        generator[n : n + m, n + m :] = np.eye(m)
        return generator, size

    def _advance(self, rows: Array, parts: int) -> Array:
        """Rows over ``[x, u]`` after each part of a step, from the state and the samples on either side."""
        (generator, size), n, m = self._generator(), len(self._plant.A), self._inputs
        part = expm(generator / parts)
        moved = [np.hstack([rows[:, :n], rows[:, n:] / size, np.zeros((len(rows), m))])]
        for _ in range(parts):
            moved.append(moved[-1] @ part)
        found = np.stack(moved[1:], axis=1)
        found[..., n:] *= np.tile(size, 2)
        found[..., n : n + m] -= found[..., n + m :]
        return found

    def _power(self, level: int) -> Array:
        while level >= len(self._powers):
            self._powers.append(self._powers[-1] @ self._powers[-1])
        return self._powers[level]

    def _states(self, forcing: Array, level: int = 0) -> Array:
        """Solve ``x[b] = Phi x[b-1] + forcing[b]`` in place, two blocks at a time."""
        if forcing.size * forcing.shape[1] < _FEW:  # more arithmetic, in half as many calls
            for more in range((len(forcing) - 1).bit_length()):
                forcing[2**more :] += forcing[: -(2**more)] @ self._power(level + more)
            return forcing
        power = self._power(level)
        even, odd = forcing[::2], forcing[1::2]
        odd += even[: len(odd)] @ power
        if len(odd) > 1:
            self._states(odd, level + 1)
        if len(even) > 1:
            even[1:] += odd[: len(even) - 1] @ power
        return forcing

    def _stretches(self, u: Array) -> Iterator[tuple[Array, Array, int]]:
        """Blocks, their outputs indexed by output, step and block, and how many samples are left."""
        n, m, length = len(self._step), self._inputs, self._length
        stretch = length * max(64, _STRETCH // (length * max(self._outputs, n // 4)))
        state = np.zeros(n)
        for start in range(0, len(u), stretch):
            left = len(u) - start
            count = -(-min(left, stretch) // length)
            samples = np.zeros((count + 1, length * m))
            samples.ravel()[: min(left, stretch + 1) * m] = u[start : start + stretch + 1].ravel()
            blocks = np.empty((count, n + (length + 1) * m))
            blocks[:, n:-m], blocks[:, -m:] = samples[:-1], samples[1:, :m]
            forcing = np.empty((count + 1, n))
            forcing[0] = state
            np.matmul(blocks[:, n:], self._forcing, out=forcing[1:])
            states = self._states(forcing)
            blocks[:, :n], state = states[:-1], states[-1]
            if len(self._scratch) < (size := len(self._observe) * count):
                self._scratch = np.empty(size)  # kept, since fresh memory costs as much as a pass over it
            y = np.matmul(self._observe, blocks.T, out=self._scratch[:size].reshape(-1, count))
            y = y.reshape(self._outputs, length, count)
            y[:, left - (count - 1) * length :, -1] = 0.0
            yield blocks, y, left

    def history(self, u: Array) -> Array:
        """The outputs at the samples, with a row for each output."""
        parts = [y.mT.copy().reshape(self._outputs, -1) for _, y, _ in self._stretches(u)]
        return np.hstack(parts)[:, : len(u)]

    def summary(self, u: Array, substeps: int | None) -> tuple[Array, Array]:
        """Each output's largest magnitude, looked for ``substeps`` times a step, and its rms."""
        substeps = substeps or self._enough_substeps
        peak, squares = np.zeros(self._outputs), np.zeros(self._outputs)
        for blocks, y, left in self._stretches(u):
            flat = y.reshape(self._outputs, -1)
            squares += np.vecdot(flat, flat)
            peak = np.maximum(peak, np.maximum(flat.max(axis=1), -flat.min(axis=1)))
            if substeps > 1:
                peak = np.maximum(peak, self._between(blocks, y, left, peak, substeps))
        return peak, np.sqrt(squares / len(u))

    @cached_property
    def _turns(self) -> Array:
        """How far each oscillating mode turns in a step, in radians."""
        turns = np.abs(np.linalg.eigvals(self._plant.A).imag) * self._dt
        return np.asarray(turns[turns > 0] if turns.any() else turns)

    @cached_property
    def _enough_substeps(self) -> int:
        """Samples 0.1 rad apart miss the top of a sine by 0.13 %. Modes far above the first carry little."""
        return int(np.ceil(max(np.clip(10 * self._turns.max(), 16, 128), min(30 * self._turns.min(), 20_000))))

    def _between(self, blocks: Array, y: Array, left: int, peak: Array, substeps: int) -> Array:
        """The largest outputs between samples, in the steps that come near enough to the peak."""
        if substeps not in self._within:
            self._within[substeps] = self._advance(np.hstack([self._plant.C, self._plant.D]), substeps)[:, :-1]
        within, sizes = self._within[substeps], np.abs(y).mT.reshape(self._outputs, -1)
        ends = np.maximum(sizes, np.pad(sizes[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf))
        ends[:, left - 1 :] = ends[~within.any(axis=(1, 2))] = -np.inf
        ends = ends.reshape(self._outputs, -1, self._length)
        # A parabola rises an eighth of its second difference above its samples; allow four times that.
        slack = np.abs(np.diff(y, 2, axis=1)).max(axis=(1, 2)) / 2 + 0.05 * peak
        if self._turns.max() > 1.5:
            # The samples alias the fastest modes, so measure the rise in the first, the highest and some other blocks.
            count = ends.shape[1]
            probed = np.unique(
                [
                    *np.argsort(-(ends / (peak[:, None, None] + 1e-300)).max(axis=(0, 2)))[:3],
                    *range(0, count, count // 5 + 1),
                ]
            )
            steps, floor = self._steps(blocks[probed]), ends[:, probed]
            rises = [
                (np.abs(steps @ rows.T).max(axis=2) - low)[low >= 0] for rows, low in zip(within, floor, strict=True)
            ]
            slack = np.maximum(slack, [2.5 * rise.max(initial=0.0) for rise in rises])
        near = ends >= (peak - slack)[:, None, None]
        chosen = np.flatnonzero(near.any(axis=(0, 2)))
        steps, pairs = self._steps(blocks[chosen]), zip(within, near[:, chosen], strict=True)
        return np.array([_largest(steps[wanted], rows) for rows, wanted in pairs])

    def _steps(self, blocks: Array) -> Array:
        """The state and the two samples of each step, indexed by block and step."""
        n, m = len(self._step), self._inputs
        steps, state = np.empty((len(blocks), self._length, n + 2 * m)), blocks[:, :n]
        for i in range(self._length):
            steps[:, i, :n], steps[:, i, n:] = state, blocks[:, n + i * m : n + (i + 2) * m]
            state = steps[:, i] @ self._step.T
        return steps


def _largest(steps: Array, rows: Array) -> float:
    return max((float(np.abs(steps[part] @ rows.T).max()) for part in chunks(len(steps), len(rows))), default=0.0)
