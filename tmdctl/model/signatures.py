"""Signatures as ``help()`` should show them: plain types, without the checks that ride on them."""

import inspect
import types
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin

from numpy.typing import ArrayLike

F = TypeVar("F", bound=Callable[..., Any])


class _Words(str):
    """Prints without quotes."""

    def __repr__(self) -> str:
        return str(self)


def plainly_typed(function: F) -> F:
    """Leaves out the private fields of a dataclass, too."""
    signature = inspect.signature(function)

    def shown(annotation: object) -> object:
        return annotation if annotation is inspect.Signature.empty else _Words(_words(annotation))

    public = [each for each in signature.parameters.values() if not each.name.startswith("_")]
    parameters = [each.replace(annotation=shown(each.annotation)) for each in public]
    plain = signature.replace(parameters=parameters, return_annotation=shown(signature.return_annotation))
    function.__signature__ = plain  # type: ignore[attr-defined]
    return function


def _words(annotation: object) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is ArrayLike:
        return "ArrayLike"
    if origin is Annotated:
        return str(getattr(arguments[-1], "shown", "") or _words(arguments[0]))
    if origin in (typing.Union, types.UnionType):
        return " | ".join(dict.fromkeys(word for each in arguments for word in _alternatives(_words(each))))
    if isinstance(annotation, list):
        return f"[{', '.join(map(_words, annotation))}]"
    if isinstance(annotation, str | typing.ForwardRef):
        return str(getattr(annotation, "__forward_arg__", annotation))
    if annotation in (None, types.NoneType, ...):
        return "..." if annotation is ... else "None"
    name: str = getattr(annotation, "__name__", "Any")
    return f"{name}[{', '.join(map(_words, arguments))}]" if arguments and name.lower() != "ndarray" else name


def _alternatives(words: str) -> list[str]:
    return [words] if "[" in words else words.split(" | ")
