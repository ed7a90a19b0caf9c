"""One validation for Python arguments and for the model file, whose tables have the same keywords."""

import dataclasses
import functools
import inspect
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, ParamSpec, TypeVar, cast, dataclass_transform

import numpy as np
import pydantic
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from tmdctl.errors import KeyedError, ModelError, inside, suggestion, under
from tmdctl.model.signatures import plainly_typed
from tmdctl.numerics.plant import Array

T = TypeVar("T")
P = ParamSpec("P")

_CONFIG = pydantic.ConfigDict(extra="forbid", arbitrary_types_allowed=True, defer_build=True)
_LARGEST = 1e30
_SPECS: set[type] = set()


@dataclasses.dataclass(frozen=True)
class Checked:
    """In ``Annotated``: the function that checks and converts a value, in the place of pydantic's own rules."""

    check: Callable[[Any], Any]
    shown: str = ""  # the type as help() gives it, where the annotation itself is too loose or too long

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.check)


def unchecked(shown: str = "") -> Checked:
    """For an argument that the function checks itself, or hands on."""
    return Checked(lambda given: given, shown)


def refusal(value: object, cure: str) -> KeyedError:
    """The end of a message whose start is the key that holds ``value``."""
    value = value.item() if isinstance(value, np.generic) else value
    return KeyedError(f" is {format(value, 'g') if isinstance(value, float) else reprlib.repr(value)}, but {cure}")


def number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        hint = " Write it in SI, without quotes or a unit." if isinstance(value, str) else ""
        raise refusal(value, f"it must be a number.{hint}")
    if not -_LARGEST < cast(float, value) < _LARGEST:
        raise refusal(value, f"it must be finite, and below {_LARGEST:g}.")
    return float(value)


def positive(value: Any) -> float:
    if not number(value) > 1 / _LARGEST:
        raise refusal(value, "it must be above zero.")
    return float(value)


def non_negative(value: Any) -> float:
    if number(value) < 0:
        raise refusal(value, "it cannot be negative.")
    return float(value)


def fraction(value: Any, meaning: str = "it is a fraction") -> float:
    if non_negative(value) >= 1:
        raise refusal(value, f"{meaning}. For {value:g} %, write {value / 100:g}.")
    return float(value)


def damping_ratio(value: Any) -> float:
    return fraction(value, "damping is a ratio of critical")


def integer(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**63:
        raise refusal(value, f"it must be a whole number, {'without quotes' if isinstance(value, str) else 'from 0'}.")
    return int(value)


def counting(value: Any) -> int:
    if integer(value) < 1:
        raise refusal(value, "it counts from 1.")
    return int(value)


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise refusal(value, "it must be text, in quotes.")
    return str(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(value, "it must be true or false.")
    return bool(value)


def identifier(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", text(value), re.ASCII) or re.fullmatch(r"mode_\d+", value):
        raise refusal(value, "it becomes part of signal names. Start with a letter; use letters, digits and _.")
    return str(value)


def place(value: Any) -> str | float:
    if isinstance(value, str):
        return value
    return int(value) if number(value) == value and isinstance(value, numbers.Integral) else float(value)


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def each(check: Callable[[Any], T], *, single: bool = False, empty: bool = False) -> Callable[[Any], tuple[T, ...]]:
    """A check for a list, whose entries count from 1. With ``single``, one value stands for a list of one."""

    def check_all(values: Any) -> tuple[T, ...]:
        if not is_list(values):
            if single:
                return (check(values),)
            raise refusal(values, "it must be a list.")
        checked = []
        for index, value in enumerate(values, 1):
            try:
                checked.append(check(value))
            except ModelError as error:
                raise under(f"[{index}]", error) from None
        if not checked and not empty:
            raise KeyedError(" is empty. Give at least one value.")
        return tuple(checked)

    return check_all


def pair(check: Callable[[Any], T]) -> Callable[[Any], tuple[T, T]]:
    def check_pair(values: Any) -> tuple[T, T]:
        checked = each(check)(values) if is_list(values) else ()
        if len(checked) != 2:
            raise refusal(values, "it must be a pair of values.")
        return checked[0], checked[1]

    return check_pair


def interval(check: Callable[[Any], float]) -> Callable[[Any], tuple[float, float]]:
    def check_interval(values: Any) -> tuple[float, float]:
        low, high = pair(check)(values)
        if low > high:
            raise refusal(values, "the lower end must come first.")
        return low, high

    return check_interval


def one_or_each(check: Callable[[Any], T]) -> Callable[[Any], T | tuple[T, ...]]:
    return lambda value: each(check)(value) if is_list(value) else check(value)


def optional(check: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else check(value)


def keyed(check: Callable[[Any], T]) -> Callable[[Any], dict[str, T]]:
    """A check for a table of named values."""

    def check_table(table: Any) -> dict[str, T]:
        if not isinstance(table, Mapping):
            raise refusal(table, "it must be a table of names and values.")
        return {str(key): named(str(key), check, value) for key, value in table.items()}

    return check_table


def choice(*options: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in options:
            raise refusal(value, f"there is no such choice. {suggestion(value, options)}")
        return value.lower()

    return check


def instance(kind: type[T], cure: str = "") -> Callable[[Any], T]:
    """A check for an object, which a table of its keywords may stand for."""

    def check(value: Any) -> T:
        if isinstance(value, Mapping) and kind in _SPECS and not cure:
            return kind(**{str(key): entry for key, entry in value.items()})
        if not isinstance(value, kind):
            raise KeyedError(f" is a {type(value).__name__}, but it must be a {kind.__name__}. {cure}".rstrip())
        return value

    return check


def array(value: Any, *, dimensions: int | None = None, kind: type = float) -> Array:
    """A finite, read-only copy."""
    try:
        raw = np.asarray(value)
    except ValueError:
        raise KeyedError(" has rows of unequal length.") from None
    if raw.dtype.kind not in ("iuf" if kind is float else "iufc"):
        raise refusal(value, "it must hold real numbers only.")
    if dimensions is not None and raw.ndim != dimensions:
        raise KeyedError(f" has shape {raw.shape}, but it must be a {('list', 'matrix')[dimensions - 1]}.")
    copy: Array = raw.astype(kind if np.iscomplexobj(raw) else float)
    if not (np.abs(copy) < _LARGEST).all():
        where = np.argwhere(~(np.abs(np.atleast_1d(copy)) < _LARGEST))[0]
        raise KeyedError(f"{(where + 1).tolist()} is {np.atleast_1d(copy)[tuple(where)]}, but it must be finite.")
    copy.flags.writeable = False
    return copy


def vector(value: Any) -> Array:
    return array(value, dimensions=1)


def named(key: str, check: Callable[[Any], T], value: Any) -> T:
    with inside(key):
        return check(value)


def exactly_one(**options: object) -> str:
    """The name of the only option that is given."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        names = " or ".join(options)
        raise ModelError(f"Give {names}, but not {' and '.join(given)} together." if given else f"Give {names}.")
    return given[0]


Number = Annotated[float, Checked(number)]
Positive = Annotated[float, Checked(positive)]
NonNegative = Annotated[float, Checked(non_negative)]
Fraction = Annotated[float, Checked(fraction)]
Damping = Annotated[float, Checked(damping_ratio)]
Count = Annotated[int, Checked(counting)]
Seed = Annotated[int, Checked(integer)]
Text = Annotated[str, Checked(text)]
Flag = Annotated[bool, Checked(flag)]
At = Annotated[str | float, Checked(place)]
Offset = Annotated[tuple[float, float], Checked(pair(number))]
Vector = Annotated[ArrayLike, Checked(vector, "ArrayLike")]
Positives = Annotated[Sequence[float] | Array, Checked(each(positive, single=True), "Sequence[float]")]
Names = Annotated[str | Sequence[str], Checked(each(text, single=True))]


def _explained(error: pydantic.ValidationError, keys: Sequence[str]) -> ModelError:
    # A misspelt key is also a missing one, and the misspelling is the cause.
    problem = min(error.errors(), key=lambda entry: not entry["type"].startswith("unexpected"))
    kind, cause = problem["type"], problem.get("ctx", {}).get("error")
    if not problem["loc"]:
        return cause if isinstance(cause, ModelError) else ModelError(problem["msg"])
    key, known = problem["loc"][0], [name for name in keys if name != "self"]
    if kind == "unexpected_positional_argument":
        return ModelError(f"Too many arguments without names. The keywords are {', '.join(known)}.")
    key = keys[key] if isinstance(key, int) else key
    if kind.startswith("unexpected"):
        return KeyedError(f"{key} is not a known key. {suggestion(key, known)}")
    if kind.startswith("missing"):
        return KeyedError(f"{key} is missing, and has no default. Add it.")
    return under(key, cause or ModelError(problem["msg"]))


def _explaining(function: Callable[P, T], checked: Callable[P, T], keys: Sequence[str]) -> Callable[P, T]:
    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return checked(*args, **kwargs)
        except pydantic.ValidationError as error:
            raise _explained(error, keys) from None

    return plainly_typed(call)


def validated(function: Callable[P, T]) -> Callable[P, T]:
    """Check a function's arguments against their annotations, and raise `ModelError`."""
    checked = pydantic.validate_call(config=_CONFIG)(function)
    return _explaining(function, checked, list(inspect.signature(function).parameters))


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def spec(cls: type[T]) -> type[T]:
    """An immutable dataclass that checks its fields against their annotations, and raises `ModelError`."""
    made: Any = dataclasses.dataclass(frozen=True, eq="__eq__" not in vars(cls))(cls)
    made.__init__ = validated(made.__init__)
    _SPECS.add(made)
    kind: type[T] = made
    return kind


def settle(instance: object, **values: object) -> None:
    """Set fields of a frozen object while it is being built."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
