"""A laboratory's files of base moments, one for each direction of the wind."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from tmdctl.errors import KeyedError, ModelError, concerning, listing, suggestion
from tmdctl.loads.wind.balance import COLUMNS, Balance
from tmdctl.model import validation as v
from tmdctl.model.signatures import plainly_typed
from tmdctl.model.wind import by_angle, in_degrees
from tmdctl.numerics.plant import Array
from tmdctl.readers import units
from tmdctl.readers.disk import PathLike, as_path, read_bytes
from tmdctl.readers.matrices import is_binary, read_matrix
from tmdctl.readers.workbooks import grid_of

ANGLE = "{angle}"

_EXAMPLE = 'columns = { x = "My", y = "-Mx", t = "Mz" }'
_SAME_STEP = 0.01
_TIME = re.compile(r"(t|time|zeit|temps|tempo|tiempo)(_s|_sec)?")


@plainly_typed
def read_balance(
    files: PathLike | Mapping[float, PathLike],
    *,
    angles: Sequence[float] | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    **keywords: Any,
) -> Balance:
    """A `Balance` from text, Excel, MATLAB or NumPy files. With ``model`` they hold moments, and else coefficients.

    Parameters
    ----------
    files
        A table by angle, or one name in which ``{angle}`` stands for the degrees, as in ``"tunnel/{angle}.csv"``.
    angles
        Those that must be there. By default, all that the name matches.
    columns
        Which column is the moment of the forces along ``x``, along ``y``, and the torque ``t``: by title or number,
        with a minus to reverse it. Moments that are named by their axes are ``{"x": "My", "y": "-Mx", "t": "Mz"}``.
        It is not needed for the titles ``cm_x``, ``cm_y`` and ``cm_t``, or for those columns alone and untitled.
    keywords
        Those of `Balance`.

    Examples
    --------
    >>> rows = [0.6, 0] + 0.1 * np.random.default_rng(0).standard_normal((2000, 2))
    >>> np.savetxt("wind_000.csv", rows, delimiter=",", header="cm_x,cm_y", comments="")
    >>> tmd.read_balance("wind_{angle}.csv", reduced_step=0.1, width=40, top_speed=30).angles
    [0.0]
    """
    for key in ("coefficients", "moments"):
        if key in keywords:
            raise KeyedError(f"{key} cannot be given with files. Leave out one of the two.")
    chosen = v.named("columns", v.optional(_choice), columns)
    model, records = keywords.get("model"), {}
    sheet, variable = v.named("sheet", v.optional(v.text), sheet), v.named("variable", v.optional(v.text), variable)
    for angle, path in files_by_angle(files, angles).items():
        with concerning(path):
            records[angle] = _Table.read(path, sheet, variable).moments(chosen, model)
    keywords["coefficients" if model is None else "moments"] = records
    return Balance(**keywords)


def files_by_angle(files: object, angles: object = None) -> dict[float, Path]:
    if isinstance(files, list) and len(files) == 1:  # as a model file holds a name
        files = files[0]
    found = v.named("files", by_angle(as_path) if isinstance(files, Mapping) else _matching, files)
    if angles is None:
        return found
    wanted = v.named("angles", v.each(v.number, single=True), angles)
    if missing := [f"{angle:g}" for angle in wanted if angle not in found]:
        raise KeyedError(f"files has no record of the direction of {listing(missing)} degrees. Add the missing file.")
    return {angle: found[angle] for angle in sorted(wanted)}


def _matching(name: object) -> dict[float, Path]:
    if v.is_list(name) or (path := as_path(name)).name.count(ANGLE) != 1:
        raise KeyedError(
            f' must say each file\'s angle, as "tunnel/{ANGLE}.csv" or {{ 0 = "a.csv", 10 = "b.csv" }} do.'
        )
    form = re.compile(r"(.*\d.*)".join(map(re.escape, path.name.split(ANGLE))), re.IGNORECASE)
    found: dict[float, Path] = {}
    for file in sorted(path.parent.iterdir()) if path.parent.is_dir() else ():
        if match := form.fullmatch(file.name):
            if not re.fullmatch(r"[+-]?\d+([.,p_]\d+)?", match[1]):
                raise KeyedError(
                    f" nearly matches {file.name}, whose angle is not clear. Rename it, or list the files."
                )
            if (angle := float(re.sub("[,p_]", ".", match[1]))) in found:
                raise KeyedError(
                    f" matches both {found[angle].name} and {file.name} for {in_degrees(angle)}. Keep one."
                )
            found[angle] = file
    if not found:
        raise KeyedError(f" matches no file {path.name} in {path.parent}. Check the name.")
    return by_angle(as_path)(found)


def _choice(value: object) -> list[str]:
    table = v.keyed(lambda entry: str(entry) if isinstance(entry, int) else v.text(entry).strip())(value)
    if set(table) not in ({"x", "y"}, {"x", "y", "t"}):
        raise KeyedError(f" must name x and y, and perhaps t, as in {_EXAMPLE}.")
    return [table[way] for way in "xyt" if way in table]


class _Table:
    """One file's numbers, with the name and the unit of each column if it has titles."""

    def __init__(self, values: Array, titles: Sequence[str]) -> None:
        self._values = values
        self._names = [units.titled(title)[0] for title in titles]
        self._units = [units.titled(title)[1] for title in titles] or [None] * values.shape[1]

    @classmethod
    def read(cls, path: Path, sheet: str | None, variable: str | None) -> "_Table":
        content = read_bytes(path)
        if is_binary(content) or variable:
            matrix = read_matrix(path, variable, sheet=sheet)
            values = v.named("Its array", lambda given: v.array(given, dimensions=2), _dense(matrix))
            return cls(values.T if len(values) < values.shape[1] else values, [])
        grid = grid_of(content, sheet)
        rows = grid.rows[grid.start :]
        values = grid.matrix(rows)
        return cls(values, grid.titles(rows[0].line, values.shape[1]))

    def moments(self, chosen: list[str] | None, model: Any) -> Array:
        signed = [
            (-1.0 if name.startswith("-") else 1.0, self._index(name.lstrip("+-"))) for name in chosen or self._usual()
        ]
        if len({index for _, index in signed}) < len(signed):
            raise KeyedError("columns names one column twice. Give x, y and t each its own.")
        self._require_step(model.get("dt") if isinstance(model, Mapping) else None, {index for _, index in signed})
        is_raw = model is not None
        return np.column_stack([sign * self._factor(index, is_raw) * self._values[:, index] for sign, index in signed])

    def _usual(self) -> list[str]:
        if set(COLUMNS[:2]) <= set(self._names) and set(self._names) <= {*COLUMNS, "time", "t", ""}:
            return [name for name in COLUMNS if name in self._names]
        width = self._values.shape[1]
        if not self._names and width in (2, 3) and not (np.diff(self._values[:, 0]) > 0).all():
            return [str(number + 1) for number in range(width)]
        what = f"the columns {listing(self._names)}" if self._names else f"{width} columns without titles"
        raise ModelError(
            f"It has {what}. Say which is the moment of the forces along x, which along y, and which the "
            f"anticlockwise torque. For moments that are named by their axes, that is {_EXAMPLE}."
        )

    def _index(self, title: str) -> int:
        if title.isdecimal() and 1 <= int(title) <= self._values.shape[1]:
            return int(title) - 1
        name = units.titled(title)[0]
        if self._names.count(name) != 1:
            cure = suggestion(name, self._names) if self._names else f"It has {self._values.shape[1]}, without titles."
            raise ModelError(f"It has no single column {title}. {cure}")
        return self._names.index(name)

    def _factor(self, index: int, is_raw: bool) -> float:
        if (unit := self._units[index]) is None:
            return 1.0
        if not is_raw:
            raise ModelError(f"Column {self._names[index]} is in {unit}, so it holds no coefficients. Give model.")
        if unit not in units.MOMENT:
            raise ModelError(f"Column {self._names[index]} is in {unit}, which is no unit of a moment, such as N m.")
        return units.MOMENT[unit]

    def _require_step(self, dt: object, moments: set[int]) -> None:
        """Of any further column of times."""
        for index, (name, unit) in enumerate(zip(self._names, self._units, strict=False)):
            if index in moments or not (unit in units.TIME or _TIME.fullmatch(name)):
                continue
            times = self._values[:, index] * units.TIME.get(unit or "s", 1.0)
            step = (times[-1] - times[0]) / (len(times) - 1)
            if (uneven := np.abs(np.diff(times) - step) > abs(step) / 2).any():
                raise ModelError(f"Its times jump after {times[uneven.argmax()]:g} s. Give one record, at one step.")
            if isinstance(dt, float | int) and abs(step - dt) > _SAME_STEP * dt:
                raise ModelError(f"Its times are {step:.4g} s apart, but model.dt is {dt:g}. Mend one of the two.")


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
