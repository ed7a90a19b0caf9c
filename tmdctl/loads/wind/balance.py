"""Base moments that a force balance measured in a wind tunnel, direction by direction."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any

import numpy as np
from scipy.fft import irfft, rfft

from tmdctl.display.sheets import Brief, Cell, counted
from tmdctl.errors import KeyedError, ModelError, listing
from tmdctl.loads.excitation import GUSTS_ACROSS, GUSTS_ALONG, WAKE, Excitation, Forcing, SpectralCase
from tmdctl.loads.records import Together, together
from tmdctl.loads.samples import Ending, Samples
from tmdctl.loads.stationary import Stationary, case_of
from tmdctl.loads.timeline import History, Timeline
from tmdctl.loads.wind.base_moments import first_modes, moments_to_inputs, node_warning
from tmdctl.loads.wind.exposure import Exposure, exposure
from tmdctl.model import validation as v
from tmdctl.model.assembly import Names
from tmdctl.model.host import Host
from tmdctl.model.limits import within
from tmdctl.model.system import Source
from tmdctl.model.wind import by_angle, in_degrees
from tmdctl.numerics.lines import Lines
from tmdctl.numerics.plant import Array
from tmdctl.numerics.resolution import Texture

COLUMNS = ("cm_x", "cm_y", "cm_t")

_FEWEST_SAMPLES = 64
_PLAUSIBLE = (1e-3, 10.0)  # the range of a record's largest coefficient
_CLEAR = 1.1  # how far inside the record's band a mode must lie
_RIG = 1.5  # f B / U, above which a balance's own resonances may show
_ASTRAY, _TELLING_MEAN = 50.0, 0.1  # degrees between the wind and a mean moment that is at least so large
_LIKE_THE_MODEL = 0.05  # in height over width
_SAMPLES_IN_A_CYCLE = 20  # of the highest line, in a history
_ASSUMPTION = (
    "Measured base moments act as loads that grow linearly with height. Each record repeats, and keeps its mean and "
    "its cross-spectra. It brings no aerodynamic damping. Angles are where the wind blows towards, anticlockwise from "
    "+x. cm_x and cm_y are the moments of the forces along x and y over q B H^2; cm_t is anticlockwise, over q B^2 H."
)


def _rows(value: Any) -> Array:
    rows = v.array(value, dimensions=2)
    within(rows.size, "samples", "Shorten the record.")
    if rows.shape[1] not in (2, 3):
        raise KeyedError(f" has shape {rows.shape}, but it needs a row for each instant, of x and y or of x, y and t.")
    if len(rows) < _FEWEST_SAMPLES:
        raise KeyedError(f" has {len(rows)} rows, which is too short for a record. Give the whole history.")
    return rows


def _speeds(value: Any) -> float | dict[float, float]:
    return by_angle(v.positive)(value) if isinstance(value, Mapping) else v.positive(value)


Records = Annotated[
    Mapping[float, Array | Any] | None, v.Checked(v.optional(by_angle(_rows)), "Mapping[float, ArrayLike] | None")
]


@v.spec
class TunnelModel:
    """The model's own scales, in SI: its width and height, the speed at its top, the air's density and the step."""

    _: KW_ONLY
    width: v.Positive
    height: v.Positive
    speed: v.Positive
    density: v.Positive
    dt: v.Positive


@v.spec
class Balance(Stationary, Brief):
    """Wind-tunnel base moments, in the structure's own axes. A metric takes the worst direction, and names it.

    Angles are where the wind blows towards, in degrees anticlockwise from +x. `read_balance` reads files.

    Parameters
    ----------
    coefficients, reduced_step
        By angle, a row for each instant: the moments of the forces along x and along y over ``q B H**2``, and perhaps
        the anticlockwise torque over ``q B**2 H``. The step is ``U dt / B``. ``q`` and ``U`` are at the top.
    moments, model
        In their place: the same rows in N m, and the model's ``width``, ``height``, ``speed``, ``density`` and ``dt``.
    width
        The building's ``B``, in metres.
    top_speed
        At the building's top, in m/s: one for all, or a table by angle.
    max_frequency
        In Hz at full size, above which the record is left out.

    Examples
    --------
    The mean moment is ``0.5 * 1.25 * 30**2 / 2 * 40 * 200**2``.

    >>> mode = tmd.Mode(frequency=0.2, damping=0.02, x=tmd.Power(1))
    >>> tower = tmd.line_structure(height=200, mass=4e5, modes=[mode])
    >>> rows = [0.5, 0] + 0.1 * np.random.default_rng(0).standard_normal((20_000, 2))
    >>> tunnel = tmd.Balance(coefficients={0: rows}, reduced_step=0.1, width=40, top_speed=30)
    >>> f"{tmd.response(tower, tunnel).mean['base_moment_x']:.2g}"
    '4.5e+08'
    """

    _: KW_ONLY
    coefficients: Records = None
    reduced_step: v.Positive | None = None
    moments: Records = None
    model: Annotated[
        TunnelModel | Any, v.Checked(v.optional(v.instance(TunnelModel)), "Mapping[str, float] | None")
    ] = None
    width: v.Positive
    top_speed: Annotated[float | Mapping[float, float], v.Checked(_speeds)]
    density: v.Positive = 1.25
    max_frequency: v.Positive = 1.0

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        given = v.exactly_one(coefficients=self.coefficients, moments=self.moments)
        needed, other = ("reduced_step", "model") if self.coefficients else ("model", "reduced_step")
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise ModelError(f"With {given}, give {needed}, and leave out {other}.")
        if len(widths := {rows.shape[1]: angle for angle, rows in self._records.items()}) > 1:
            raise KeyedError(
                f"{given} has unequal columns: three at {in_degrees(widths[3])}, but two at {in_degrees(widths[2])}. "
                "Give a torque in all directions, or in none."
            )
        if isinstance(self.top_speed, Mapping):
            self._require_a_speed_for_each(self.top_speed)
        for direction in self._directions:
            direction.require_plausible(given)

    def _require_a_speed_for_each(self, speeds: Mapping[float, float]) -> None:
        if missing := [f"{angle:g}" for angle in self.angles if angle not in speeds]:
            raise KeyedError(f"top_speed is missing the direction of {listing(missing)} degrees. Give each a speed.")
        if spare := [f"{angle:g}" for angle in speeds if angle not in self.angles]:
            raise KeyedError(
                f"top_speed has a speed for {listing(spare)} degrees, but there is no record of that direction. "
                "Add the record, or leave out the speed."
            )

    def __repr__(self) -> str:
        return f"<Balance of {counted(len(self.angles), 'direction')}, on a width of {self.width:g} m>"

    @property
    def _records(self) -> Mapping[float, Array]:
        return self.coefficients or self.moments or {}

    @property
    def angles(self) -> list[float]:
        """Of its directions, in degrees."""
        return list(self._records)

    def at(self, angle: float) -> "Balance":
        """One direction alone, for `response`, a sum or a sample."""
        if v.named("angle", v.number, angle) not in self.angles:
            known = listing([f"{each:g}" for each in self.angles], 36)
            raise KeyedError(f"angle is {angle:g}, but there is no record of that direction. There are {known}.")
        record: dict[str, Any] = {"coefficients" if self.coefficients else "moments": {angle: self._records[angle]}}
        return replace(self, **record, top_speed=self._speed_at(angle))

    def history(self, angle: float | None = None) -> "BalanceHistory":
        """One direction's record at full size, for `simulate`. It has its mean, and is under way from the start."""
        return BalanceHistory(self, angle=angle)

    def _speed_at(self, angle: float) -> float:
        return self.top_speed[angle] if isinstance(self.top_speed, Mapping) else self.top_speed

    @cached_property
    def _directions(self) -> list["_Direction"]:
        step, scale = self.reduced_step or 0.0, np.ones(3)
        if model := self.model:
            step = model.speed * model.dt / model.width
            scale = _moment_scales(model.density, model.speed, model.width, model.height)
        return [
            _Direction(self, angle, rows / scale[: rows.shape[1]], step, self._speed_at(angle))
            for angle, rows in self._records.items()
        ]

    @cached_property
    def _listed(self) -> tuple[SpectralCase, ...]:
        return tuple(
            SpectralCase((each.forcing(),), self.duration, name=in_degrees(each.angle)) for each in self._directions
        )

    def _cases(self) -> tuple[SpectralCase, ...]:
        return self._listed


def _moment_scales(density: float, speed: float, width: float, height: float) -> Array:
    return np.asarray(density * speed**2 / 2 * width * height * np.array([height, height, width]))


@dataclass(frozen=True, eq=False)
class _Direction:
    """One record, as coefficients, at its own speed."""

    balance: Balance
    angle: float
    rows: Array
    reduced_step: float
    speed: float

    @property
    def dt(self) -> float:
        return self.reduced_step * self.balance.width / self.speed

    @property
    def duration(self) -> float:
        return self.dt * len(self.rows)

    @property
    def highest(self) -> float:
        """The end of its band, in Hz."""
        return min(self.balance.max_frequency, 0.5 / self.dt)

    def require_plausible(self, given: str) -> None:
        low, high = _PLAUSIBLE
        if not low < (largest := np.abs(self.rows).max()) < high:
            cure = "For raw moments in N m, give model." if self.balance.coefficients else "Check model, and the unit."
            raise KeyedError(
                f"{given} at {in_degrees(self.angle)} gives coefficients of up to {largest:.3g}, "
                f"but a building's are near 1. {cure}"
            )
        if self.highest * self.duration < _FEWEST_SAMPLES / 4:
            raise ModelError(
                f"The record at {in_degrees(self.angle)} lasts {self.duration:.3g} s at full size, which is too short. "
                "Check its step, which is reduced_step * width / top_speed."
            )

    def forcing(self) -> Forcing:
        return Forcing(
            self,
            self._excitation,
            texture=Texture(width=0.0, duration=self.duration),
            angle=self.angle,
            brings=frozenset({GUSTS_ALONG, GUSTS_ACROSS, WAKE}),
            is_whole=True,
            record=self._samples,
            cautions=self._cautions,
            description=self._description,
            assumption=_ASSUMPTION,
        )

    @cached_property
    def amplitudes(self) -> Array:
        """The complex rms of each line within the band, from the lowest."""
        count = min(int(self.highest * self.duration * (1 + 1e-12)), (len(self.rows) - 1) // 2)
        return np.asarray(np.sqrt(2) / len(self.rows) * rfft(self.rows, axis=0)[1 : count + 1])

    def _modes(self, host: Host) -> tuple[list[int], list[int]]:
        """Those without a node, and those with one."""
        return host.remembered("first modes", lambda: first_modes(host, host.line(), [0, 1, 2]))

    def _excitation(self, source: Source) -> Excitation:
        host = source.host
        for mode in self._modes(host)[0]:
            if _CLEAR * host.frequency[mode] > self.highest:
                is_cut = self.highest == self.balance.max_frequency
                raise ModelError(
                    f"Mode {mode + 1}, at {host.frequency[mode]:.3g} Hz, is above or too near the end of the record's "
                    f"band, which is {self.highest:.3g} Hz at {in_degrees(self.angle)} and {self.speed:g} m/s. "
                    + ("Raise max_frequency." if is_cut else "The record needs a shorter step for so slow a wind.")
                )
        return _excitation(self, exposure(host, host.line()))

    def _samples(self, source: Source) -> Samples:
        """Finer than the record, so that straight lines between the samples lose nothing."""
        inputs, lines, mean, _ = self._excitation(source)
        assert isinstance(lines, Lines)
        count = _SAMPLES_IN_A_CYCLE * len(lines.f)
        within(count * len(inputs), "samples", "Lower max_frequency, or shorten the record.")
        period = irfft(np.pad(lines.amplitudes, ((1, 0), (0, 0))), count, axis=0) * count / np.sqrt(2)
        values = np.vstack([period, period[:1]]) @ lines.to_inputs.T
        return Samples(inputs, self.duration / count, values, Ending.CUT, mean, values)

    def _description(self, host: Host) -> dict[str, Cell]:
        found: dict[str, Cell] = {"speed (m/s)": self.speed, "length (s)": self.duration, "band (Hz)": self.highest}
        for name, column in zip(COLUMNS, self.rows.T, strict=False):
            found |= {f"mean {name}": round(float(column.mean()), 4), f"rms {name}": float(column.std())}
        return found

    def _cautions(self, source: Source, outputs: Names, case: SpectralCase) -> list[str]:
        host, balance = source.host, self.balance
        plain, with_nodes = self._modes(host)
        notes = node_warning(host, with_nodes) + _gaps(balance.angles)
        if self.rows.shape[1] == 2 and host.leads()[2].any():
            notes.append("The balance has no torque, but the structure twists, so its corners move more. Add cm_t.")
        if host.frequency[plain].max(initial=0.0) * balance.width / self.speed > _RIG:
            notes.append(
                f"A mode lies above f B / U = {_RIG:g}, where the rig's own resonances may be in the record. "
                "Ask the laboratory up to what frequency it holds."
            )
        mean = complex(*self.rows.mean(axis=0)[:2])
        astray = abs(np.angle(mean * np.exp(-1j * np.radians(self.angle)), deg=True))
        if abs(mean) > _TELLING_MEAN and astray > _ASTRAY:
            notes.append(
                "A mean moment of the balance does not point where its wind blows. Angles are anticlockwise from +x, "
                "and cm_x is the moment of the forces along x, which a laboratory may call My. Check the axes."
            )
        model, slenderness = balance.model, host.line().height / balance.width
        if model and abs(model.height / model.width / slenderness - 1) > _LIKE_THE_MODEL:
            notes.append(
                f"The tunnel's model is {model.height / model.width:.3g} widths high, but the structure "
                f"{slenderness:.3g}. Check that both widths are of the same side."
            )
        return notes


def _gaps(angles: list[float]) -> list[str]:
    """A step that is a multiple of an otherwise even one, within the range or where it nearly closes."""
    steps = np.diff([*angles, angles[0] + 360])
    usual = np.median(steps)
    inner = steps if steps[-1] <= 3 * usual else steps[:-1]
    gaps = [f"{angle + usual:g}" for angle, step in zip(angles, inner, strict=False) if step > 1.5 * usual]
    if len(angles) < 4 or not gaps or (np.isclose(inner, usual).mean() < 0.7):
        return []
    return [f"The balance has a record every {in_degrees(usual)}, but none at {listing(gaps)}. It may be the worst."]


@lru_cache(maxsize=256)
def _excitation(direction: _Direction, exposed: Exposure) -> Excitation:
    balance, columns = direction.balance, direction.rows.shape[1]
    scales = _moment_scales(balance.density, direction.speed, balance.width, exposed.span.height)
    to_inputs = (moments_to_inputs(exposed) * scales)[:, :columns]
    f = np.arange(1, len(direction.amplitudes) + 1) / direction.duration
    return Excitation(exposed.inputs, Lines.of(f, direction.amplitudes, to_inputs), to_inputs @ direction.rows.mean(0))


@v.spec
class BalanceHistory(History):
    """One direction of a `Balance`, in time."""

    load: Annotated[Balance, v.Checked(v.instance(Balance, "Give a Balance."))]
    _: KW_ONLY
    angle: v.Number | None = None

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        if self.angle is None and len(self.load.angles) > 1:
            raise KeyedError("angle is missing. The balance has several directions; choose one.")
        v.settle(self, name=in_degrees(self._case.angle or 0.0))

    @cached_property
    def _case(self) -> SpectralCase:
        return case_of(self.load if self.angle is None else self.load.at(self.angle))

    def _timeline(self) -> Timeline:
        (forcing,) = self._case.parts
        assert forcing.record is not None
        return Timeline(self.name, (self,), forcing.record, lambda source: self._case.cautions(source, ()))

    def __add__(self, other: History) -> Together:
        return together(self, other)
