"""Matches the parameters of the user's functions to the grid."""

import functools
import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from dmc.engine.study.code.user_code import is_user_module
from dmc.errors import DmcError, unknown


def check_call(role: str, function: Any, grid: Sequence[str], leading: tuple[str, ...]) -> None:
    """Refuse a function that cannot be called with `leading` and then every parameter."""
    signature = _signature(role, function)
    if signature is None:
        return
    parameters = list(signature.parameters.values())
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        accepted = [parameter.name for parameter in parameters[len(leading) :]]
        for name in grid:
            if name not in accepted:
                raise unknown(f"parameter of {role}", name, accepted)
    _check_binding(role, signature, leading, grid)


def names_taken(
    role: str, function: Callable[..., Any], offered: Sequence[str], leading: tuple[str, ...]
) -> tuple[str, ...]:
    """Those of `offered` that the function asks for by name, after its `leading` arguments."""
    signature = _signature(role, function)
    if signature is None:
        return ()
    parameters = list(signature.parameters.values())[len(leading) :]
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    defaults = {name: p.default for name, p in named.items() if p.default is not p.empty}
    fixed: set[str] = set()
    while isinstance(function, functools.partial):
        fixed, function = fixed | function.keywords.keys(), function.func
    is_own = is_user_module(getattr(function, "__module__", "builtins"))
    if not is_own and defaults.get("rng") is not None:
        # It is not a generator: in scipy.stats.iqr, `rng` is a range of percentiles.
        fixed.add("rng")
    # A library's **kwargs are its own options, and not a request for the grid.
    takes_all = is_own and any(p.kind == p.VAR_KEYWORD for p in parameters)
    taken = tuple(
        name
        for name in offered
        if name not in fixed and (name in named or (takes_all and name != "rng"))
    )
    _check_binding(role, signature, leading, taken)
    for name in (name for name in taken if name in defaults and name != "rng"):
        if not is_own:
            raise DmcError(
                f"{role} is a library's function, and its option {name!r} has the name of a grid "
                f"parameter. Say which you mean: lambda data: f(data) leaves the option alone, and "
                f"lambda data, {name}: f(data, {name}={name}) gives it the grid's value."
            )
        if getattr(function, "__name__", "") == "<lambda>":
            warnings.warn(
                f"{role} has {name}={defaults[name]!r}, but gets the grid's {name} in its "
                "place; to keep its own value, give that parameter another name.",
                stacklevel=5,
            )
    return taken


def _signature(role: str, function: Any) -> inspect.Signature | None:
    if not callable(function):
        raise DmcError(f"{role} is {function!r}; give a function.")
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _check_binding(
    role: str, signature: inspect.Signature, leading: Sequence[str], names: Sequence[str]
) -> None:
    try:
        signature.bind(*leading, **dict.fromkeys(names))
    except TypeError as error:
        call = ", ".join([*leading, *names])
        remedy = "Make its parameters match the grid."
        if "data" in leading:
            remedy += " It gets the data as one argument; to unpack it, use lambda data: f(*data)."
        raise DmcError(f"{role}({call}) cannot be called: {error}. {remedy}") from None
