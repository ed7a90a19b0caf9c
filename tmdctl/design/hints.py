"""Freedoms that the optimiser was not given, and that would help much."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tmdctl.design.freedom import Freedom
from tmdctl.design.problem import ROUGH, Found, Problem, Standing
from tmdctl.design.starts import Starts
from tmdctl.errors import ModelError, UnstableError
from tmdctl.model.host import Host

_PROMISING = 0.05  # how much better a first guess must look with the freedom, to be worth a descent
_MUCH = 0.1  # the gain in the goal that is worth a sentence
_INSIDE = 0.8  # of the way to the face, so that there is room for the damper


def hints(problem: Problem, best: Found) -> list[str]:
    """A sentence for each freedom with which one descent beats the best design by much."""
    freedom = problem.freedom
    new = freedom.new(best.drafts)
    if not new or freedom.retuned or freedom.synthesis:
        return []
    sentences = []
    for words, wider, count in _wider(freedom, len(new)):
        with suppress(ModelError, UnstableError):  # a limit names a signal that those dampers do not have
            if found := _much_better(problem, replace(problem, freedom=wider), best, count):
                goal = problem.goal
                value = _roughly(goal.value_at(found.badness), goal.metric.unit_in())
                passing = "" if best.standing is Standing.PASSES else " pass every limit, and"
                sentences.append(f"{words} would{passing} bring the {goal.metric} to about {value}.")
    return sentences


def _roughly(value: float, unit: str) -> str:
    if unit == "kg" and value >= 1e3:
        value, unit = value / 1e3, "t"
    return f"{float(f'{value:.3g}'):g} {unit}".strip()


def _much_better(problem: Problem, wider: Problem, best: Found, count: int) -> Found | None:
    new = problem.freedom.new(best.drafts)
    mass = sum(draft.mass for draft in new)
    start = _first_guess(wider, mass, count)
    merges_directions = count < len(new) and len({draft.direction for draft in new}) > 1
    if not merges_directions and start.promise > _first_guess(problem, mass, len(new)).promise - _PROMISING:
        return None
    found = wider.refine(start, ROUGH)
    return found if found.standing is Standing.PASSES and found.beats(best, _MUCH) else None


def _first_guess(problem: Problem, mass: float, count: int) -> Found:
    guesses = [problem.judge_start(drafts) for (drafts,) in Starts(problem.freedom, 0).fresh(mass, count)]
    return min(guesses, key=lambda guess: guess.promise)


def _wider(freedom: Freedom, count: int) -> Iterator[tuple[str, Freedom, int]]:
    """Each freedom in words, with the count of dampers that it is tried with."""
    host, bounds = freedom.host, freedom.bounds
    if set(freedom.directions) == {"x", "y"} and freedom.tie != "common_spring":
        yield 'Two-way dampers (direction = "xy")', replace(freedom, directions=("xy",)), (count + 1) // 2
    if host.leads()[2].any() and not any((*bounds.dx, *bounds.dy)) and (room := _room(host)):
        offset = replace(freedom, bounds=replace(bounds, dx=(-room, room), dy=(-room, room)))
        yield f"Offsets of up to {room:g} m (bounds.dx and bounds.dy)", offset, count


def _room(host: Host) -> float:
    """How far from the axis a damper could stand, in metres, from the section or else the radius of gyration."""
    if host.span and host.span.section:
        half_width = host.span.strips.width[-1] / 2
    else:
        half_width = np.sqrt(1.5) * (host.radius or 0.0)  # as of a square plan
    return float(f"{_INSIDE * half_width:.2g}")
