"""The error that users are meant to read, and the checks that raise it most often."""

import difflib
from collections.abc import Iterable, Iterator
from numbers import Integral


class DmcError(ValueError):
    """Bad input or an unusable store. The message names the cause and the remedy.

    It is a `ValueError`. The command line prints it as one line, and exits with status 2.

    Examples
    --------
    >>> try:
    ...     dmc.load_study("wireles")
    ... except dmc.DmcError as error:
    ...     print(error)
    Unknown study 'wireles'; did you mean 'wireless'?
    """


def whole_number(name: str, value: object, minimum: int) -> int:
    """Return `value` as an int, or say what `name` must be."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise DmcError(f"{name} is {value!r}; give a whole number of {minimum} or more.")
    return int(value)


def unknown(kind: str, value: object, known: Iterable[object]) -> DmcError:
    """The error for a name that is not among `known`, with the closest ones or the choices."""
    names = [str(name) for name in known]
    other_case = [name for name in names if name.casefold() == str(value).casefold()]
    if close := other_case or difflib.get_close_matches(str(value), names, n=3, cutoff=0.75):
        remedy = f"did you mean {' or '.join(map(repr, close))}?"
    elif names:
        remedy = f"choose from {', '.join(names[:16])}{', ...' if len(names) > 16 else '.'}"
    else:
        remedy = "there are none to choose from, so leave it out."
    return DmcError(f"Unknown {kind} {value!r}; {remedy}")


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, then the one that led to it, and so on."""
    while error:
        yield error
        error = error.__cause__ or error.__context__
