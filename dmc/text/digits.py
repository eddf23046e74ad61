"""Numbers with as many digits as their Monte Carlo errors support."""

import math
from collections.abc import Sequence

_MOST_DIGITS = 12


def number(value: float) -> str:
    """Six significant digits; a whole number in full."""
    if math.isnan(value):
        return "n/a"
    if abs(value) < 1e15 and value == int(value):
        return str(int(value))
    return f"{value:.6g}".replace("e-0", "e-").replace("e+0", "e+")


def with_errors(values: Sequence[float | None], errors: Sequence[float | None]) -> list[str]:
    """One column of "value ± error", each rounded to the second digit of its error."""
    places = [_places(value, error) for value, error in zip(values, errors, strict=True)]
    known = sorted(place for place in places if place is not None)
    # One notation for the column, so that its rows can be compared at a glance.
    small = bool(known) and known[len(known) // 2] > 6
    cells = []
    for value, error, place in zip(values, errors, places, strict=True):
        if value is None:
            cells.append("")
        elif place is None or error is None:
            # A mean of 0 or 1 may be a share, which is not exact however little it varied.
            exact = error == 0 and math.isfinite(value) and value not in (0, 1)
            cells.append(number(value) + (" ± 0" if exact else ""))
        else:
            power = _power(max(abs(value), error))
            if (power < -1 and (small or place > 8)) or (power > 8 and place < 0):
                scale = 10.0**power
                cells.append(f"({_pair(value / scale, error / scale, place + power)})e{power}")
            else:
                cells.append(_pair(value, error, place))
    return cells


def _power(value: float) -> int:
    return math.floor(math.log10(value))


def _places(value: float | None, error: float | None) -> int | None:
    """The decimal place of the error's second digit, or None if there is no usable error."""
    if value is None or error is None or not math.isfinite(value) or not 1e-300 < error < 1e300:
        return None
    second_digit = 1 - _power(float(f"{error:.1e}"))
    return min(second_digit, _MOST_DIGITS - _power(max(abs(value), error)))


def _pair(value: float, error: float, place: int) -> str:
    if place < 0:
        value, error, place = round(value, place), round(error, place), 0
    return f"{value:z.{place}f} ± {error:z.{place}f}"
