"""The solver for random loads that are given by their spectra."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.instability import explained
from tmdctl.analysis.moments import Moments
from tmdctl.analysis.response import STATISTICS, Response, response_from
from tmdctl.analysis.solver import Paths, Power, Request, Solver
from tmdctl.display.parts import Part, Plot
from tmdctl.display.sheets import Sheet, percent
from tmdctl.loads.excitation import SpectralCase
from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.signals import components
from tmdctl.model.span import Aero
from tmdctl.numerics.crossings import TINY
from tmdctl.numerics.plant import Array

_FELT = 0.02  # the share of a variance from which a mode is shown


class StationarySolver(Solver):
    statistics = STATISTICS

    def __init__(self, assembly: Assembly, case: SpectralCase, request: Request, air: Air | None = None) -> None:
        self.request = request
        self._assembly, self._case = assembly, case
        self._air = air or Air(assembly, case)
        self._moments = Moments(self._air, request.outputs)

    def asked(self, request: Request) -> "StationarySolver":
        return StationarySolver(self._assembly, self._case, request, self._air)

    @cached_property
    def peak(self) -> Array:
        with explained(self._assembly, self._case):
            return self._moments.peak[..., None, :]

    @cached_property
    def rms(self) -> Array:
        with explained(self._assembly, self._case):
            return np.asarray(np.sqrt(self._moments.variance)[..., None, :])

    @cached_property
    def rate(self) -> Array:
        with explained(self._assembly, self._case):
            return self._moments.upcrossing[..., None, :]

    @property
    def aero(self) -> Aero | None:
        return self._air.aero

    def paths(self) -> Paths:
        linear = Moments(replace(self._air, linear=True), self.request.outputs)
        return Paths(linear.reached(), linear.infinite())

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        return self._moments.cautions(outputs, peaks=peaks)

    @cached_property
    def response(self) -> Response:
        with explained(self._assembly, self._case):
            return response_from(self._moments)

    def figures(self, output: str) -> dict[str, float]:
        found = {statistic: getattr(self.response, statistic)[output] for statistic in STATISTICS}
        return found | {"scatter": scatter} if (scatter := self.response.scatter[output]) else found

    def power(self, force: str, velocity: str) -> Power:
        """The peak is an estimate, from the two peak factors."""
        first, second = self.figures(force), self.figures(velocity)
        unit_sum = np.array([[1 / (first["rms"] or 1.0), 1 / (second["rms"] or 1.0)]])
        correlation = float(Moments(self._air, (force, velocity), unit_sum).variance[0]) / 2 - 1
        size = first["rms"] * second["rms"]
        peak = size * first["peak_factor"] * second["peak_factor"] * (1 + abs(correlation)) / 2
        return Power(size * correlation, size * np.sqrt(1 + 2 * correlation**2), peak)

    def exhibits(self, outputs: Names, lead: str) -> Part:
        part = Part(plots=[Plot(f"Spectrum of {lead}", partial(self.response.plot, output=lead))])
        table = self._assembly.output_table
        felt = [name for name in outputs if name.startswith("acc") and table[components(name)[0]].entry is None]
        if felt and self._assembly.host.count > 1 and self._case.brings:
            part.extend(self._by_mode(felt))
        return part

    def _by_mode(self, outputs: list[str]) -> Part:
        """Which mode is felt, and so needs a damper."""
        variances = np.array([self.response.by_mode(name).variance for name in outputs])
        shares = variances / (variances.sum(axis=1, keepdims=True) + TINY)
        frequency, modes = self._assembly.host.frequency, np.flatnonzero(shares.max(axis=0) >= _FELT).tolist()
        columns = ["output", *(f"mode {mode + 1}, {frequency[mode]:.3g} Hz" for mode in modes)]
        rows = [[name, *map(percent, row[modes].round(2))] for name, row in zip(outputs, shares, strict=True)]
        sheet = Sheet("Share of each bare mode in the variance", columns, rows)
        return Part(data={"by_mode": dict(zip(outputs, shares, strict=True))}, sheets=[sheet])
