"""Freedoms that the optimiser was not given, and that would help much."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tmdctl.design.problem import Found, Problem
from tmdctl.design.space import Freedom
from tmdctl.design.starts import Starts
from tmdctl.display.sheets import figure
from tmdctl.errors import ModelError, UnstableError
from tmdctl.model.structure import Structure

_PROMISING = 0.05  # how much better a first guess must look with the freedom, to be worth a descent
_MUCH = 0.1  # the gain in the goal that is worth a sentence
_TOLERANCE = 1e-6
_INSIDE = 0.8  # of the way to the face, so that there is room for the damper


def hints(problem: Problem, best: Found) -> list[str]:
    """A sentence for each freedom with which one descent beats the best design by much."""
    freedom = problem.freedom
    new = best.drafts[len(freedom.retuned) :]
    if not new or freedom.retuned:
        return []
    mass, sentences = sum(draft.mass for draft in new), []
    for words, wider, count in _wider(freedom, len(new)):
        try:
            trial = replace(problem, freedom=wider, latest=None)
            promise, start = _first_guess(trial, mass, count)
            merges = count < len(new) and len({draft.direction for draft in new}) > 1
            if not merges and promise > _first_guess(problem, mass, len(new))[0] - _PROMISING:
                continue
            found = trial.refine(start, _TOLERANCE)
            if not found.tier and found.beats(best, _MUCH):
                rounded = float(f"{problem.goal.metric(wider.built(found.drafts)):.3g}")
                value = f"{figure(rounded)} {problem.goal.metric._unit()}"
                passing = " pass every limit, and" if best.tier else ""
                sentences.append(f"{words} would{passing} bring the {problem.goal.metric} to about {value.strip()}.")
        except (ModelError, UnstableError):  # a limit names a signal that those dampers do not have
            continue
    return sentences


def _first_guess(problem: Problem, mass: float, count: int) -> tuple[float, Found]:
    guesses = [problem.judge(drafts) for (drafts,) in Starts(problem.freedom, 0).fresh(mass, count)]
    return min(guesses, key=lambda guess: guess[0])


def _wider(freedom: Freedom, count: int) -> Iterator[tuple[str, Freedom, int]]:
    """Each freedom in words, with the count of dampers that it is tried with."""
    structure, bounds = freedom.system.structure, freedom.bounds
    if set(freedom.directions) == {"x", "y"} and freedom.tie != "common_spring":
        two_way = replace(freedom, directions=("xy",), _templates={})
        yield 'Two-way dampers (direction = "xy")', two_way, (count + 1) // 2
    if structure._leads[2].any() and not any((*bounds.dx, *bounds.dy)) and (room := _room(structure)):
        offset = replace(freedom, bounds=replace(bounds, dx=(-room, room), dy=(-room, room)), _templates={})
        yield f"Offsets of up to {room:g} m (bounds.dx and bounds.dy)", offset, count


def _room(structure: Structure) -> float:
    """How far from the axis a damper could stand, in metres, from the section or else the radius of gyration."""
    if structure._span and structure._span.section:
        half_width = structure._span.strips.width[-1] / 2
    else:
        half_width = np.sqrt(1.5 * structure._base_mass[4, 4] / (structure.mass or np.inf))  # as of a square plan
    return float(f"{_INSIDE * half_width:.2g}")
