"""Why a system has no stationary response, in words."""

from collections.abc import Iterator
from contextlib import contextmanager

from tmdctl.analysis.stability import locus
from tmdctl.errors import UnstableError
from tmdctl.loads.excitation import SpectralCase
from tmdctl.model.assembly import Assembly
from tmdctl.model.system import Source
from tmdctl.model.wind import speed_of


@contextmanager
def explained(source: Source, case: SpectralCase | None) -> Iterator[None]:
    """Complete an `UnstableError` with the wind, its onset, and the cure."""
    try:
        yield
    except UnstableError as error:
        wind = case.wind if case else None
        where = f"at {wind.speed:.4g} m/s " if wind else ""
        raise error.continued(_cause(error, source, case), before=f"No stationary response: {where}") from None


def _cause(error: UnstableError, source: Source, case: SpectralCase | None) -> str:
    if isinstance(source, Assembly) and not source.controller and not source.links.sprung.all():
        return " A damper with no spring is free while no controller holds it. Add one, or take that damper out."
    if not error.damping:
        return " Give it some damping, or a damper that it moves."
    if case is None or not isinstance(source, Assembly) or source.is_stepped:  # a search reads no messages
        return ""
    if case.shedding:
        unlimited = case.shedding.limiter == "none"
        return (
            ' It locks in to the vortices; limiter="tip" gives the amplitude at which that stops.' if unlimited else ""
        )
    if wind := case.aeroelastic_wind:
        for start, _ in locus(source, wind).windows(speed_of(wind))[:1]:
            if start:
                return f" {'Galloping' if error.frequency else 'Instability'} starts at {start:.3g} m/s."
    return ""
