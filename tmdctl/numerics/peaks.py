"""The peaks of time histories, from the few blocks that can hold one.

A block's outputs lie within a bound that costs as much as two of its samples. Only the blocks whose bound passes the
peak so far are worked out, and only the steps that come near the peak are searched between their samples.
"""

from collections.abc import Sequence

import numpy as np

from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolvent import chunks
from tmdctl.numerics.stepping import Blocks, Stepper

_NEAR = 0.95
_ALIASED = 1.5  # radians in a step


class Peaks:
    """Each output's largest magnitude, looked for ``substeps`` times a step: by default, often enough for 0.5 %."""

    def __init__(self, stepper: Stepper, substeps: int | None) -> None:
        self._stepper = stepper
        A, _, C, D = stepper.plant
        observe = stepper.observe
        middle = observe[:, stepper.length // 2]
        radius = np.maximum(observe.max(axis=1) - middle, middle - observe.min(axis=1))
        self._within: Array | None = None
        self._aliased = False
        if substeps != 1:
            turns = np.abs(np.linalg.eigvals(A).imag) * stepper.dt
            self._within = stepper.advance(np.hstack([C, D]), substeps or _enough_substeps(turns))[:, :-1]
            self._aliased = turns.max() > _ALIASED
            radius += _bend(observe)
        self._middle, self._radius = np.asfortranarray(middle), np.asfortranarray(radius)  # in the order BLAS likes

    def __call__(self, records: Sequence[Array], starts: Array | None = None) -> tuple[Array, Blocks]:
        """The peaks, indexed by record and output, and each record's last block."""
        peak = np.zeros((len(self._middle), len(records)))
        last_blocks = []
        for stretch in self._stepper.stretches(records, starts):
            last_blocks.append(stretch[np.flatnonzero(stretch.left <= self._stepper.length)])
            middle, bound = self._bounds(stretch)
            stretch.fold(np.maximum, middle, peak)
            rise = self._probed(stretch, middle, bound, peak)
            wanted = peak if self._within is None else _NEAR * peak - rise
            chosen = stretch[np.flatnonzero(~(bound <= wanted.take(stretch.record, axis=1)).all(axis=0))]
            for blocks, y in self._stepper.outputs(chosen):
                blocks.fold(np.maximum, np.maximum(y.max(axis=1), -y.min(axis=1)), peak)
                if self._within is not None:
                    self._search(blocks, y, self._within, rise, peak)
        return peak.T, Blocks.joined(last_blocks)

    def _bounds(self, stretch: Blocks) -> Array:
        """Two tables by output and block: a magnitude that the block reaches, and one that it does not pass."""
        middle, bound = both = np.empty((2, len(self._middle), len(stretch)))
        for part in chunks(*stretch.values.shape):
            np.abs((stretch.values[part] @ self._middle.T).T, out=middle[:, part])
            np.add(middle[:, part], (np.abs(stretch.values[part]) @ self._radius.T).T, out=bound[:, part])
        middle[:, stretch.left <= self._stepper.length // 2] = 0.0
        return both

    def _probed(self, stretch: Blocks, middle: Array, bound: Array, peak: Array) -> Array:
        """Where the samples alias a mode, a generous rise between them, from the highest and some other blocks."""
        rise = np.zeros_like(peak)
        if self._within is None or not self._aliased:
            return rise
        scale = peak[:, stretch.record] + 1e-3 * bound.max(axis=1, keepdims=True) + 1e-300
        highest, liveliest, probed = (middle / scale).max(axis=0), ((bound - middle) / scale).max(axis=0), set()
        for rows in np.split(np.arange(len(stretch)), stretch.firsts[1:]):
            probed |= {
                *rows[:: len(rows) // 5 + 1],
                rows[highest[rows].argmax()],
                *rows[liveliest[rows].argsort()[-2:]],
            }
        for blocks, y in self._stepper.outputs(stretch[np.array(sorted(probed))]):
            steps = self._stepper.steps(blocks).reshape(-1, self._within.shape[2])
            largest = np.reshape([_largest(steps, rows) for rows in self._within], (len(y), -1, len(blocks)))
            ends = _ends(blocks, y)
            blocks.fold(np.maximum, 2.5 * np.where(ends >= 0, largest - ends, 0.0).max(axis=1), rise)
        return rise

    def _search(self, blocks: Blocks, y: Array, within: Array, rise: Array, peak: Array) -> None:
        """Raise ``peak`` to the largest outputs between the samples of the steps that come near it."""
        slack = rise.copy()
        blocks.fold(np.maximum, _bend(y), slack)
        near = _ends(blocks, y) > (_NEAR * peak - slack)[:, None, blocks.record]
        chosen = np.flatnonzero(near.any(axis=(0, 1)))
        steps, record = self._stepper.steps(blocks[chosen]), blocks.record[chosen]
        for rows, wanted, own in zip(within, near[..., chosen], peak, strict=True):
            step, block = wanted.nonzero()
            np.maximum.at(own, record[block], _largest(steps[step, block], rows))


def _enough_substeps(turns: Array) -> int:
    """Samples 0.1 rad apart miss the top of a sine by 0.13 %. Modes far above the first carry little."""
    turns = turns[turns > 0] if turns.any() else turns
    return int(np.ceil(max(np.clip(10 * turns.max(), 16, 128), min(30 * turns.min(), 20_000))))


def _bend(y: Array) -> Array:
    """A parabola rises an eighth of its second difference above its samples; allow four times that."""
    return np.asarray(np.abs(np.diff(y, 2, axis=1)).max(axis=1) / 2)


def _ends(blocks: Blocks, y: Array) -> Array:
    """The larger magnitude at the two ends of each step, and minus infinity past the end of its record."""
    sizes = np.abs(y)
    ends: Array = np.maximum(sizes[:, :-1], sizes[:, 1:])
    ends[:, np.arange(1, y.shape[1])[:, None] >= blocks.left] = -np.inf
    return ends


def _largest(steps: Array, rows: Array) -> Array:
    largest = np.empty(len(steps))
    for part in chunks(len(steps), len(rows)):
        largest[part] = np.abs(rows @ steps[part].T).max(axis=0)
    return largest
