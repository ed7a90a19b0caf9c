"""A nonlinear system under a spectrum: linearised where that is safe, and sampled where it is not."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tmdctl.analysis.air import Air
from tmdctl.analysis.instability import explained
from tmdctl.analysis.limits import limit_warnings, watched_strokes
from tmdctl.analysis.nonlinear.linearising import Solve, linearised
from tmdctl.analysis.nonlinear.sampling import Sampled
from tmdctl.analysis.nonlinear.stepping import stuck_warnings
from tmdctl.analysis.outputs import by_signal
from tmdctl.analysis.response import Response
from tmdctl.analysis.solver import Figures, Paths, Power, Request, Solver
from tmdctl.analysis.stationary_solver import StationarySolver
from tmdctl.display.parts import Part
from tmdctl.display.sheets import percent
from tmdctl.errors import UnstableError
from tmdctl.loads.cases import LoadCase
from tmdctl.loads.excitation import SpectralCase
from tmdctl.model.assembly import STUCK, Assembly, Names
from tmdctl.model.signals import LINK_FORCES, as_motion, components
from tmdctl.model.span import Aero
from tmdctl.numerics.plant import Array, nominal
from tmdctl.numerics.poles import damping_of
from tmdctl.numerics.quadrature import gauss

_REACH = 4.0  # rms values from the mean, beyond which a stop or a limit is not met
_USUAL_ERROR = 0.02  # the least that a warning states, so that the outputs and the cases share one
_SHARES, _WEIGHTS = gauss(np.array([0.0, 0.05, 0.3, 1.0]), 8)


class Linearised(Figures):
    """The figures of the linearised system, with each link's force from its own law. They may be stepped."""

    def __init__(self, assembly: Assembly, case: LoadCase, request: Request, solve: Solve, also: Names = ()) -> None:
        self.request, self._assembly, self._case, self._solve = request, assembly, case, solve
        self._by_law = [name.startswith((*LINK_FORCES, "dashpot", "coefficient")) for name in request.outputs]
        self._read = tuple(
            as_motion(name) if law else name for name, law in zip(request.outputs, self._by_law, strict=True)
        )
        self._linear_request = request._replace(outputs=tuple(dict.fromkeys((*self._read, *also))))

    @cached_property
    def linear(self) -> Assembly:
        return linearised(self._assembly, self._case, self._solve)

    @cached_property
    def inner(self) -> Figures:
        return self._solve(self.linear, self._case, self._linear_request)

    def _columns(self, table: Array, names: Names) -> Array:
        return table[..., [self._linear_request.outputs.index(name) for name in names]]

    def reach(self, names: Names) -> Array:
        """How far those of its linear outputs may go."""
        peak, rms = (self._columns(table, names)[0] for table in (self.inner.peak, self.inner.rms))
        return np.asarray(peak if self._case.is_harmonic else np.maximum(peak + rms / 2, _REACH * rms))

    @cached_property
    def peak(self) -> Array:
        table = self._columns(self.inner.peak, self._read)
        for column in np.flatnonzero(self._by_law):
            table[..., column] = self._force(self.request.outputs[column], table[..., column])
        return table

    @cached_property
    def rms(self) -> Array:
        table = self._columns(self.inner.rms, self._read)
        if self._case.is_harmonic:
            speeds, weights = np.sqrt(2) * np.sin(np.pi / 2 * _SHARES), _WEIGHTS
        else:
            speeds, weights = 7 * _SHARES, 14 * _WEIGHTS * np.exp(-((7 * _SHARES) ** 2) / 2) / np.sqrt(2 * np.pi)
        for column in np.flatnonzero(self._by_law):
            forces = self._force(self.request.outputs[column], table[..., column] * speeds)
            table[..., column] = np.sqrt(forces**2 @ weights + 1e-300)[..., None]
        return table

    @property
    def rate(self) -> Array:
        return self._columns(self.inner.rate, self._read)

    def _force(self, name: str, speeds: Array) -> Array:
        """At speeds that lie along the last axis."""
        assembly, quantity = self._assembly, name.partition("_")[0]
        link, laws = assembly.output_table[components(name)[0]].entry, assembly.laws
        force = 0 * speeds
        if quantity == "dashpot":
            plain = assembly.without_a_nonlinear_law(1.0)
            force = force + (plain.links.damping * plain.dashpot_per_damping)[..., link, None] * speeds
        if laws is not None and quantity in ("dashpot", "powerlaw"):
            powers = (speeds[..., None] + 1e-100) ** nominal(laws.exponent)[link]
            force = force + (laws.coefficient[..., link, None, :] * powers).sum(axis=-1)
        if laws is not None and quantity == "friction":
            force = force + laws.friction[..., link, None]
        return np.asarray(force)


class LinearisedSolver(Solver):
    """For any family of load whose solver gives an rms."""

    def __init__(self, assembly: Assembly, case: LoadCase, request: Request, solve: Solve) -> None:
        self.request, self._assembly, self._case, self._solve = request, assembly, case, solve
        self._linearised = Linearised(assembly, case, request, solve, also=(*self._limits, *watched_strokes(assembly)))
        self.statistics = self._usual.statistics

    @cached_property
    def _usual(self) -> Solver:
        outputs = self.request.outputs
        request = self.request._replace(
            outputs=tuple(name if self._is_linear(name) else as_motion(name) for name in outputs)
        )
        found = self._solve(self._assembly.at_usual_motions(), self._case, request)
        assert isinstance(found, Solver)
        return found

    def _is_linear(self, name: str) -> bool:
        return name.startswith("command") and self._assembly.feedback is not None

    @property
    def _inner(self) -> Solver:
        assert isinstance(self._linearised.inner, Solver)
        return self._linearised.inner

    @cached_property
    def _limits(self) -> dict[str, tuple[float, str]]:
        """By output: the value at which the system leaves its linear form, and words for that."""
        assembly, controller, found = self._assembly, self._assembly.controller, {}
        for link, label in enumerate(assembly.labels):
            if f"stop_{label}" in assembly.output_table and assembly.laws is not None:
                way = "xy" if assembly.links.counted[link] < 1 else label[0]
                found[f"stroke_{way}{label[1:]}"] = (
                    assembly.laws.gap[link, 0],
                    f"the stop of {label[2:]} is within reach",
                )
            if controller and controller.max_force and f"actuator_{label}" in controller.outputs:
                found[f"command_{label}"] = controller.max_force, "the force limit is within reach"
        if assembly.host.yielding:
            found |= dict.fromkeys(assembly.outputs("ductility_*"), (1.0, "a storey may yield"))
        return found

    @cached_property
    def reasons(self) -> list[str]:
        """Why linearisation is unsafe."""
        assembly, controller = self._assembly, self._assembly.controller
        if controller and assembly.feedback is None:
            return ["the controller has no linear form"]
        reasons = []
        if controller and controller.max_force and not all(name.startswith("actuator_") for name in controller.outputs):
            reasons.append("the force limit may be within reach")
        if assembly.laws is not None and not self._case.is_harmonic:
            sticking = np.array(assembly.labels)[assembly.laws.can_stick]
            reasons += [f"{label[2:]} has friction or an exponent below 1" for label in sticking]
        if self._limits:
            reach = self._linearised.reach(tuple(self._limits))
            reasons += [
                words for (limit, words), most in zip(self._limits.values(), reach, strict=True) if most > limit
            ]
        return list(dict.fromkeys(reasons))

    @property
    def peak(self) -> Array:
        return self._linearised.peak

    @property
    def rms(self) -> Array:
        return self._linearised.rms

    @property
    def rate(self) -> Array:
        return self._linearised.rate

    @property
    def aero(self) -> Aero | None:
        return self._inner.aero

    def paths(self) -> Paths:
        return self._usual.paths()

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        read = tuple(name if name in self._inner.request.outputs else as_motion(name) for name in outputs)
        notes = self._inner.warnings(read, peaks=peaks)
        if self.reasons:
            notes.append(
                f"These figures are linearised, though {' and '.join(self.reasons)}. They may be far too low; confirm "
                "them with simulate."
            )
        return notes + self._of_linearisation(outputs, peaks)

    def _of_linearisation(self, outputs: Names, peaks: bool) -> list[str]:
        laws, labels, notes = self._assembly.laws, np.array(self._assembly.labels), []
        if laws is None or not (laws.need_a_level.any() or laws.length.any()):
            return []
        held = labels[self._linearised.linear.links.damping >= STUCK]
        notes += stuck_warnings({f"strokevel_{label}": float(label not in held) for label in labels[laws.can_stick]})
        steep = ((laws.coefficient > 0) & (laws.exponent > 1.5)).any()
        of_strokes = any(name.startswith(("stroke", "rise", "wave", "dashpot", "powerlaw")) for name in outputs)
        notes.append("The dampers are linearised at the level of each load.")
        if steep and peaks and of_strokes and not self._case.is_harmonic:
            notes.append("A linearised V-squared damper's peak stroke is about a quarter too high.")
        return notes

    def figures(self, output: str) -> dict[str, float]:
        column = self.request.outputs.index(output)
        own = {"rms": float(self.rms[0, column]), "peak": float(self.peak[0, column])}
        if output in self._inner.request.outputs:
            return self._inner.figures(output) | own
        return dict.fromkeys(self.statistics, 0.0) | own

    def power(self, force: str, velocity: str) -> Power:
        linear = self._solve(self._linearised.linear, self._case, Request((force, velocity)))
        assert isinstance(linear, Solver)
        return linear.power(force, velocity)

    def exhibits(self, outputs: Names, lead: str) -> Part:
        own = tuple(name for name in outputs if name in self._inner.request.outputs)
        return self._inner.exhibits(own, lead) if lead in own else Part()


class NonlinearStationarySolver(LinearisedSolver):
    """It simulates a seeded sample where linearisation is unsafe."""

    _case: SpectralCase

    def __init__(self, assembly: Assembly, case: SpectralCase, request: Request) -> None:
        super().__init__(assembly, case, request, StationarySolver)  # type: ignore[arg-type]

    @cached_property
    def _air(self) -> Aero | None:
        return self._inner.aero if self._case.shedding else self._case.aero(self._assembly.host)

    @cached_property
    def _sampled(self) -> Sampled | None:
        """A sample cannot follow a lock-in that only its own amplitude ends."""
        if not self.reasons:
            return None
        if self._case.shedding:
            if Air(self._linearised.linear, self._case).locks_in:
                return None
            self._require_no_stop_in_lock_in()
            if self._least_damping_at_rest(0.0) <= 0:
                return None
        return Sampled(self._assembly, self._case, self.request.outputs + watched_strokes(self._assembly), self._air)

    def _least_damping_at_rest(self, further_ratio: float) -> float:
        plain = self._assembly.without_a_nonlinear_law(0.0)
        linear = plain.with_dashpots(further_ratio * plain.dashpot_per_damping)
        return float(damping_of(linear.poles(self._case.aero_at_rest(linear.host))).min())

    def _require_no_stop_in_lock_in(self) -> None:
        """A damper on its stops is all but held, and if the structure then locks in, it does not come back."""
        stops = [reason for reason in self.reasons if reason.startswith("the stop")]
        if stops and (damping := self._least_damping_at_rest(STUCK)) <= 0:
            raise UnstableError(
                f"In vortex shedding {stops[0]}, and with its damper held the structure locks in. Widen the gap.",
                damping=damping,
            )

    def _own(self, values: Array) -> Array:
        return values[None, : len(self.request.outputs)]

    @property
    def peak(self) -> Array:
        with explained(self._assembly, None):
            return self._own(self._sampled.peak) if self._sampled else self._linearised.peak

    @property
    def rms(self) -> Array:
        with explained(self._assembly, None):
            return self._own(self._sampled.rms) if self._sampled else self._linearised.rms

    @property
    def aero(self) -> Aero | None:
        return self._air

    def warnings(self, outputs: Names, *, peaks: bool) -> list[str]:
        if not (sampled := self._sampled):
            return super().warnings(outputs, peaks=peaks)
        linear = self._inner.warnings(tuple(map(as_motion, outputs)), peaks=False)
        devices = limit_warnings(self._assembly, sampled.peak[len(self.request.outputs) :].tolist())
        of_linear_devices = limit_warnings(self._assembly, [np.inf] * len(watched_strokes(self._assembly)))
        error = sampled.standard_error[[self.request.outputs.index(name) for name in outputs]].max(initial=0.0)
        method = (
            f"Since {' and '.join(self.reasons)}, figures under a spectrum are simulated, from seeded samples. Their "
            f"standard error is up to {percent(max(np.ceil(error * 100) / 100, _USUAL_ERROR))}."
        )
        if self._assembly.host.yielding and self._case.wind:
            method += " A plastic drift adds up over the samples, so that of one storm is less."
        kept = [note for note in linear if note not in of_linear_devices and not note.startswith("A period of")]
        return [*kept, *devices, *stuck_warnings(sampled.shares), method]

    def figures(self, output: str) -> dict[str, float]:
        found = self.response
        figures = {key: getattr(found, key)[output] for key in self.statistics}
        return figures | (
            {"scatter": error} if (error := found.standard_error[output] or found.scatter.get(output)) else {}
        )

    def power(self, force: str, velocity: str) -> Power:
        if not self._sampled:
            return super().power(force, velocity)
        return Sampled(self._assembly, self._case, (force, velocity), self._air).power()

    @property
    def is_sampled(self) -> bool:
        return self._sampled is not None

    def saturation(self) -> dict[str, float]:
        return self._sampled.shares if self._sampled else {}

    @cached_property
    def response(self) -> Response:
        """Its spectra, its rates and its background are the linearised system's."""
        assert isinstance(self._inner, StationarySolver)
        names, linear, sampled = self.request.outputs, self._inner.response, self._sampled
        rms, peak = self.rms[0], self.peak[0]
        mean, rate, background = (
            np.array([table[name] if name in table else keeps * table[as_motion(name)] for name in names])
            for table, keeps in ((linear.mean, 0), (linear.upcrossing, 1), (linear.background, 0))
        )
        if sampled and (self._assembly.host.yielding or self._assembly.controller):
            mean = self._own(sampled.mean)[0]
        columns = {
            "rms": rms,
            "peak": peak,
            "mean": mean,
            "upcrossing": rate,
            "peak_factor": np.divide(peak - np.abs(mean), rms, out=np.zeros(len(names)), where=rms > 1e-100),
            "background": background,
            "resonant": np.sqrt((rms**2 - background**2).clip(0)),
            "standard_error": self._own(sampled.standard_error)[0] if sampled else 0 * rms,
        }
        tables = {key: by_signal(names, column.tolist()) for key, column in columns.items()}
        notes = tuple(self.warnings(names, peaks=True))
        return replace(linear, **tables, method="simulated" if sampled else "linearised", warnings=notes)  # type: ignore[arg-type]
