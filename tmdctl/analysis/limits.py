"""Warnings where a pendulum or a liquid is beyond its physical limits."""

from collections.abc import Sequence

from tmdctl.model.assembly import Assembly, Names
from tmdctl.model.dampers import cautions_of
from tmdctl.model.devices import Device
from tmdctl.model.system import Source


def devices_of(source: Source) -> list[Device]:
    return [each for each in source.dampers if isinstance(each, Device)] if isinstance(source, Assembly) else []


def watched_strokes(source: Source) -> Names:
    """Of each such damper."""
    if not isinstance(source, Assembly):
        return ()
    names = dict.fromkeys(label[2:] for label in source.labels)
    pairs = zip(names, source.dampers, strict=True)
    ways = [
        (name, damper.direction or source.host.only_direction()) for name, damper in pairs if isinstance(damper, Device)
    ]
    return tuple(f"stroke_{way}_{name}" for name, way in ways)


def limit_warnings(source: Source, peaks: Sequence[float]) -> list[str]:
    """From the peaks of the `watched_strokes`."""
    return [
        f"{stroke.split('_', 2)[2]} {caution}"
        for stroke, device, peak in zip(watched_strokes(source), devices_of(source), peaks, strict=True)
        for caution in cautions_of(device, peak)
    ]
