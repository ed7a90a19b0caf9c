"""The exact response to inputs that are linear between their samples.

One matrix exponential gives a step. The steps are lifted to blocks, the blocks of all records are stacked, and their
starting states come from a recursion that halves their number at each level. A set of records costs a few products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from tmdctl.numerics.plant import Array, Plant, balance

_FEW = 10_000
_HELD = 250_000  # numbers at a time, so that they stay in cache and memory does not grow with the records


@dataclass(frozen=True)
class Blocks:
    """Runs of steps, in the order of their records and then of time."""

    values: Array  # a row for each: its first state, then its samples with the next block's first
    record: Array
    left: Array  # the samples from its first to the end of its record

    def __len__(self) -> int:
        return len(self.record)

    def __getitem__(self, rows: slice | Array) -> "Blocks":
        return Blocks(self.values[rows], self.record[rows], self.left[rows])

    @classmethod
    def joined(cls, parts: Sequence["Blocks"]) -> "Blocks":
        columns = zip(*((part.values, part.record, part.left) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @cached_property
    def firsts(self) -> Array:
        """The row at which each record's blocks begin."""
        return np.concatenate([[True], self.record[1:] != self.record[:-1]]).nonzero()[0]

    def fold(self, how: np.ufunc, table: Array, into: Array) -> None:
        """Combine a table with a column for each block into one with a column for each record."""
        records = self.record[self.firsts]
        into[:, records] = how(into.take(records, axis=1), how.reduceat(table, self.firsts, axis=1))


class Stepper:
    """A plant at one time step. A record is an array with a row for each sample.

    Records start from rest, or from ``starts``: a row for each, in the balanced states of ``plant``.
    """

    def __init__(self, plant: Plant, dt: float) -> None:
        A, scale = balance(plant.A)
        self.plant, self.dt = Plant(A, plant.B / scale[:, None], plant.C * scale, plant.D), dt
        n, (outputs, m) = len(A), plant.D.shape
        self.length = length = 32 if outputs * m < 20 or n > 100 else 16
        self._step = self.advance(np.eye(n, n + m), 1)[:, 0]

        # By doubling, find C Phi**i, and the states that a step's first and second sample leave i steps later.
        power, seen, driven = self._step[:, :n], self.plant.C, self._step[:, n:].T
        self._leaps = [power]  # the free motion over 1, 2, 4 and more steps, up to a block
        while len(seen) < length * outputs:
            seen, driven = np.concatenate([seen, seen @ power]), np.concatenate([driven, driven @ power.T])
            power = power @ power
            self._leaps.append(power)
        self._powers = [np.ascontiguousarray(power.T)]

        # The state after a unit sample: of a block's first, which ends no step of it, and of any other.
        opening, pulse = both = np.zeros((2, length + 1, m, n))
        opening[1:], pulse[:-1] = driven.reshape(length, 2, m, n).swapaxes(0, 1)
        pulse += opening
        self._opening, self._pulse = opening, pulse
        self._forcing = np.concatenate([opening[-1:], pulse[-2::-1]]).reshape(-1, n)
        first, other = responses = (self.plant.C @ both.reshape(-1, n).T).reshape(outputs, 2, -1, m).swapaxes(0, 1)
        responses[:, :, 0] += plant.D

        self.observe = np.empty((outputs, length + 1, n + (length + 1) * m))  # by output, sample and block's value
        self.observe[:, :-1, :n] = seen.reshape(length, outputs, n).swapaxes(0, 1)
        self.observe[:, -1, :n] = self.plant.C @ power
        self.observe[..., n : n + m] = first
        self.observe[..., n + m :] = _delayed(other[:, :-1])

    def advance(self, rows: Array, parts: int) -> Array:
        """Rows over ``[x, u]`` after each part of a step, from the state and the samples on either side."""
        A, B, _, _ = self.plant
        n, m = B.shape
        size = np.maximum(np.abs(B).max(axis=0) * self.dt, 1e-200)
        generator = np.zeros((n + 2 * m, n + 2 * m))  # of [x, u, change of u in a step], with u scaled by size
        generator[:n, :n], generator[:n, n : n + m] = A * self.dt, B * (self.dt / size)
        generator[n : n + m, n + m :] = np.eye(m)
        part = expm(generator / parts)
        part[:n, n:] *= np.concatenate([size, size])
        found = np.empty((len(rows), parts, n + 2 * m))
        found[:, 0] = rows @ part[: n + m]
        for i in range(1, parts):
            found[:, i] = found[:, i - 1] @ part
        found[..., n : n + m] -= found[..., n + m :]
        return found

    def _carry(self, earlier: Array, later: Array, age: Array, level: int) -> None:
        """Add the free motion from ``2**level`` blocks back, where the record had begun by then."""
        while level >= len(self._powers):
            self._powers.append(self._powers[-1] @ self._powers[-1])
        moved = earlier[: len(later)] @ self._powers[level]
        np.putmask(moved, (age < 2**level).repeat(moved.shape[1]), 0.0)
        later += moved

    def _accumulate(self, x: Array, age: Array, level: int, levels: int) -> None:
        """Solve ``x[b] += Phi x[b-1]`` in place, two blocks at a time. ``age`` counts from each record's start."""
        if x.size * x.shape[1] < _FEW or level == levels:  # more arithmetic, in half as many calls
            for more in range(levels - level):
                self._carry(x, x[2**more :], age[2**more :], level + more)
            return
        self._carry(x[::2], x[1::2], age[1::2], level)
        self._accumulate(x[1::2], age[1::2], level + 1, levels)
        self._carry(x[1::2], x[2::2], age[2::2], level)

    def _packed(self, records: Sequence[Array]) -> Iterator[list[tuple[int, int, int]]]:
        """Pieces to hold at once, as record, first sample and blocks. One that continues a record comes first."""
        outputs, _, width = self.observe.shape
        pieces: list[tuple[int, int, int]] = []
        room = most = max(512, _HELD // (width + outputs))
        for number, u in enumerate(records):
            for start in range(0, len(u), most * self.length):
                if (count := min(most, -((start - len(u)) // self.length))) > room:
                    yield pieces
                    pieces, room = [], most
                pieces.append((number, start, count))
                room -= count
        yield pieces

    def stretches(self, records: Sequence[Array], starts: Array | None = None) -> Iterator[Blocks]:
        """All the records' blocks, a bounded number at a time."""
        n, length = len(self._step), self.length
        state = np.zeros(n)
        for pieces in self._packed(records):
            numbers, offsets, counts = np.transpose(pieces)
            firsts, total = counts.cumsum() - counts, counts.sum()
            age = np.arange(total) - firsts.repeat(counts)
            left = ([len(records[number]) for number in numbers] - offsets).repeat(counts) - length * age
            values, x = np.empty((total, self.observe.shape[2])), np.empty((total + 1, n))
            for (number, start, count), first in zip(pieces, firsts.tolist(), strict=True):
                _overlapping(records[number][start : start + count * length + 1], values[first : first + count, n:])
            np.matmul(values[:, n:], self._forcing, out=x[1:])
            x[firsts] = 0.0 if starts is None else starts[numbers]
            if offsets[0]:
                x[0] = state
            self._accumulate(x, np.append(age, counts[-1]), 0, int(counts.max()).bit_length())
            values[:, :n], state = x[:-1], x[-1]
            yield Blocks(values, numbers.repeat(counts), left)

    def outputs(self, stretch: Blocks) -> Iterator[tuple[Blocks, Array]]:
        """A few blocks at a time, with their outputs indexed by output, sample and block: zero past a record's end."""
        outputs, samples, width = self.observe.shape
        size = max(64, _HELD // (outputs * samples))
        for start in range(0, len(stretch), size):
            blocks = stretch[start : start + size]
            y = (self.observe.reshape(-1, width) @ blocks.values.T).reshape(outputs, samples, -1)
            for last in np.flatnonzero(blocks.left < samples):
                y[:, blocks.left[last] :, last] = 0.0
            yield blocks, y

    def steps(self, blocks: Blocks) -> Array:
        """The state and the two samples of each step, indexed by step and block."""
        n, m = self.plant.B.shape
        steps, state = np.empty((self.length, len(blocks), n + 2 * m)), blocks.values[:, :n]
        for i, step in enumerate(steps):
            step[:, :n], step[:, n:] = state, blocks.values[:, n + i * m : n + (i + 2) * m]
            state = step @ self._step.T
        return steps

    def beyond(self, last: Blocks) -> Array:
        """The state once each record's input has fallen to zero: at its last sample, or else one step later."""
        n, m = self.plant.B.shape
        free, samples = last.values[:, :n], last.values[:, n:].reshape(len(last), -1, m)
        steps = last.left - 1 + samples[np.arange(len(last)), last.left - 1].any(axis=1)
        for bit, leap in enumerate(self._leaps):
            free = np.where(steps[:, None] & 2**bit, free @ leap.T, free)
        lags = steps[:, None] - np.arange(self.length + 1)  # negative past the end, where the samples are zero
        left_by_each = self._pulse[lags]
        left_by_each[:, 0] = self._opening[steps]
        return np.asarray(free + np.einsum("rsi,rsin->rn", samples, left_by_each))

    def static_state(self, u: Array) -> Array:
        """The state that a constant input holds."""
        return np.asarray(np.linalg.lstsq(self.plant.A, -self.plant.B @ u)[0])

    def steady_state(self, u: Array) -> Array:
        """A state from which ``u`` is no step: that left by a past in which its `one_period` has always repeated."""
        period, n = one_period(u), len(self._step)
        end = len(period) - 1
        *_, stretch = self.stretches([period])
        last = stretch[-1:]
        forced = self.steps(last)[last.left[0] - 1, 0, :n]
        return np.asarray(np.linalg.lstsq(np.eye(n) - np.linalg.matrix_power(self._step[:, :n], end), forced)[0])

    def history(self, u: Array, start: Array | None = None) -> Array:
        """The outputs at the samples, with a row for each output."""
        stretches = self.stretches([u], None if start is None else start[None])
        parts = [y[:, :-1].mT.reshape(len(y), -1) for stretch in stretches for _, y in self.outputs(stretch)]
        return np.hstack(parts)[:, : len(u)]

    def rms(self, records: Sequence[Array], starts: Array | None = None) -> Array:
        """Over the samples, indexed by record and output."""
        squares = np.zeros((len(self.observe), len(records)))
        for stretch in self.stretches(records, starts):
            for blocks, y in self.outputs(stretch):
                blocks.fold(np.add, np.einsum("osb,osb->ob", y[:, :-1], y[:, :-1]), squares)
        return np.asarray(np.sqrt(squares / [len(u) for u in records]).T)


def one_period(u: Array) -> Array:
    """A stretch from the start of ``u`` that ends as it begins.

    That is the whole if it does so, or else up to the sample of its second half that is most like the first, in value
    and in slope.
    """
    if (u[0] == u[-1]).all():
        return u
    slopes = np.gradient(u, axis=0)
    unlike = sum((((both - both[0]) / (both.std(axis=0) + 1e-300)) ** 2).sum(axis=1) for both in (u, slopes))
    half = len(u) // 2
    end = half + int(np.argmin(np.asarray(unlike)[half:]))
    return np.asarray(u[: end + 1] + np.linspace(0, u[0] - u[end], end + 1))


def _overlapping(u: Array, rows: Array) -> None:
    """Fill each row with samples of ``u``, from the last of the row before, and the last row's rest with zeros."""
    m, flat = u.shape[1], u.ravel()
    stride = rows.shape[1] - m
    whole = (len(rows) - 1) * stride
    rows[:-1, :stride] = flat[:whole].reshape(-1, stride)
    rows[:-1, stride:] = u[stride // m :: stride // m][: len(rows) - 1]
    rows[-1] = 0.0
    rows[-1, : flat.size - whole] = flat[whole:]


def _delayed(response: Array) -> Array:
    """From output, lag and input to output, sample from the 0th, and the inputs of each sample from the 1st."""
    outputs, length, _ = response.shape
    padded = np.concatenate([response, np.zeros_like(response)], axis=1)  # where a negative lag lands
    lags = np.arange(length + 1)[:, None] - np.arange(1, length + 1)
    return padded.take(lags, axis=1).reshape(outputs, length + 1, -1)
