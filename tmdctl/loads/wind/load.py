"""What the loads of a `Wind` share: they change their speed, and they turn."""

from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import Any, Self

from tmdctl.errors import ModelError
from tmdctl.loads.excitation import Excitation, Forcing
from tmdctl.loads.stationary import Stationary, forcing_of
from tmdctl.model import validation as v
from tmdctl.model.host import Host
from tmdctl.model.system import Source
from tmdctl.model.wind import AnySection, AnyWind, Wind, in_degrees, meeting


@v.spec
class WindLoad(Stationary):
    """``section`` is as this wind meets it, in the place of the structure's own."""

    wind: AnyWind
    _: KW_ONLY
    section: AnySection | None = None

    def _excitation(self, source: Source) -> Excitation:
        raise NotImplementedError

    def _in_wind(self, **others: Any) -> Forcing:
        """Its forcing, with those further fields."""
        return Forcing(
            self,
            self._excitation,
            wind=self._flow,
            angle=self.wind.angle,
            at_speed=self._forcing_at,
            at_angle=self._at_angle,
            turned=self._turned,
            **others,
        )

    @cached_property
    def _flow(self) -> Wind:
        return meeting(self.wind, self.section)

    def _at_speed(self, speed: float) -> Self:
        return replace(self, wind=self.wind.at_speed(speed))

    def _forcing_at(self, speed: float) -> Forcing:
        return forcing_of(self._at_speed(speed))

    def _at_angle(self, angle: float) -> Forcing:
        if self.section and (angle - self.wind.angle) % 360:
            raise ModelError(
                f"The load's section is that which a wind at {in_degrees(self.wind.angle)} meets, so it cannot turn. "
                "Give each direction a case of its own, with its section."
            )
        return forcing_of(replace(self, wind=replace(self.wind, angle=angle)))

    def _with_its_section_at(self, host: Host, angle: float) -> Self:
        """As if the section's coefficients turned with the wind. A rectangle then shows its other side."""
        section = self.section or host.line().facing(self.wind).section
        if section and section.depth is not None and (angle - self.wind.angle) % 180 == 90:
            section = replace(section, width=section.depth, depth=section.width)
        return replace(self, wind=replace(self.wind, angle=angle), section=section)

    def _turned(self, host: Host, angle: float) -> Forcing | None:
        return forcing_of(self._with_its_section_at(host, angle)) if host.sways_alike else None
