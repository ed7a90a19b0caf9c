"""A crossing by its envelope, which changes so slowly that a few long steps follow it, for all paces at once."""

from functools import cached_property

import numpy as np

from tmdctl.analysis.resultants import FOR_A_PEAK, Rows, rows_of
from tmdctl.analysis.swept.gauges import CrossingGauge
from tmdctl.loads.people.crossing import ordinates_along
from tmdctl.loads.swept import modal_inputs
from tmdctl.numerics.plant import Array
from tmdctl.numerics.poles import require_stable

_STEP = 0.25  # seconds


class EnvelopeGauge(CrossingGauge):
    """Of a linear system. It is within about 1 % of the true gauge, by which a search corrects it."""

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.assembly, self.request.outputs, FOR_A_PEAK)

    @cached_property
    def _decoupled(self) -> tuple[Array, Array, Array, Array]:
        """The poles, the force on each, the rows' share of each, and the rows' direct part.

        The force and the direct part are indexed by instant and by the end at which they enter.
        """
        host, crossing = self.assembly.host, self.case.crossing
        A, B, C, D = self.assembly.plant(modal_inputs(host), self._rows.names)
        poles, vectors = np.linalg.eig(A)
        require_stable(poles, undamped=True)
        ordinates = [ordinates_along(host, crossing, _STEP, backwards) for backwards in (False, True)]
        forces = crossing.force * np.stack(ordinates, axis=1)
        return poles, forces @ np.linalg.solve(vectors, B).T, C @ vectors, forces @ D.T

    def __call__(self, f: Array) -> tuple[Array, Array]:
        poles, forces, shares, direct = self._decoupled
        rate = (poles - 2j * np.pi * f[:, None]) * _STEP + 1e-9
        held = np.expm1(rate) / rate
        rising = (held - 1) / rate
        gains = _STEP * ((held - rising) * forces[:-1, :, None] + rising * forces[1:, :, None])
        states, decay = np.zeros((len(forces), *gains.shape[1:]), complex), np.exp(rate)
        for step, gain in enumerate(gains):
            states[step + 1] = decay * states[step] + gain
        envelope = np.abs(states @ shares.T + direct[:, :, None])  # by instant, end, pace and row
        rms = self._rows.magnitude(np.sqrt((envelope**2).mean(axis=0) / 2))
        return self._rows.largest(envelope.max(axis=(0, 1))), rms.max(axis=0)
