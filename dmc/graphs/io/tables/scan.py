"""Passes over delimited text that find its cells and classify them.

A cell is a span, the offsets of its first byte and of the byte after its last. These functions run
as they stand on a small file, which then needs no compiler, and compiled.py compiles them for a
large one. So they keep to what numba accepts.
"""

# numba compiles `in` on a tuple to a loop, which is slower than two comparisons.
# ruff: noqa: SIM109

import numpy as np
from numpy.typing import NDArray

Spans = NDArray[np.uint32]

BLANK, ZERO, ONE, NUMBER, TEXT = range(5)

_TAB, _NEWLINE, _SPACE, _HASH, _PERCENT, _BACKSLASH = b"\t\n #%\\"
_PLUS, _COMMA, _MINUS, _POINT, _DIGIT_0, _DIGIT_1, _DIGIT_9, _LETTER_E = b"+,-.019e"
_UNCLOSED, _LITERAL = -1, -2


def is_padding(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


def ends_cell(byte: int, separator: int) -> bool:
    return byte == separator or byte == _NEWLINE or (byte == _TAB and separator == _SPACE)


def closing_quote(text: bytes, start: int, separator: int) -> int:
    quote, size = text[start], len(text)
    at, several_lines = start + 1, False
    while at < size:
        byte = text[at]
        following = text[at + 1] if at + 1 < size else _NEWLINE
        several_lines |= byte == _NEWLINE
        if following == quote and (byte == quote or (byte == _BACKSLASH and separator == _SPACE)):
            at += 1
        elif byte == quote:
            after = at + 1
            while after < size and separator != _SPACE and is_padding(text[after], separator):
                after += 1
            if after == size or ends_cell(text[after], separator):
                return at
            if text[at - 1] != _BACKSLASH:
                # Quotes round only part of a cell belong to its text.
                return _UNCLOSED if several_lines else _LITERAL
        at += 1
    return _UNCLOSED


def split(
    text: bytes, at: int, separator: int, quote: int, tags: bool, spans: Spans, ends: Spans
) -> tuple[int, int, int]:
    """Count the rows and cells, and store those for which `spans` and `ends` have room.

    Comments, empty rows and a row's trailing empty cells are left out. A space as the separator
    means any run of spaces and tabs. With `tags`, #word is a name and no comment. The third result
    is the offset of a quote that is never closed, or -1.
    """
    size, rows, cells = len(text), 0, 0
    while at < size:
        first = filled = cells
        while True:
            while at < size and is_padding(text[at], separator):
                at += 1
            if at == size or text[at] == _NEWLINE:
                break
            byte = text[at]
            if byte == _HASH or byte == _PERCENT:
                following = text[at + 1] if at + 1 < size else _NEWLINE
                apart = following == byte or following == _NEWLINE or following == _SPACE
                if cells == first:
                    comment = apart or not (tags or following == separator != _TAB)
                else:
                    comment = apart and separator == _SPACE
                if comment:
                    while at < size and text[at] != _NEWLINE:
                        at += 1
                    break
            close = closing_quote(text, at, separator) if byte == quote else _LITERAL
            if close == _UNCLOSED:
                return rows, first, at
            start = at if close < 0 else at + 1
            at = max(at, close)
            while at < size and not ends_cell(text[at], separator):
                at += 1
            end = at if close < 0 else close
            while end > start and text[end - 1] <= _SPACE:
                end -= 1
            while start < end and (text[start] == _SPACE or text[start] == _TAB):
                start += 1
            if cells < len(spans):
                spans[cells, 0], spans[cells, 1] = start, end
            cells += 1
            if end > start:
                filled = cells
            if at < size and text[at] != _NEWLINE:
                at += 1
        at += 1
        cells = filled
        if cells > first:
            rows += 1
            if rows < len(ends):
                ends[rows] = cells
    return rows, cells, -1


def classify(text: bytes, spans: Spans) -> NDArray[np.uint8]:
    """Each cell as BLANK, ZERO, ONE, NUMBER or TEXT, whatever its decimal and thousands marks."""
    kinds = np.empty(len(spans), np.uint8)
    for cell in range(len(spans)):
        start, end = np.int64(spans[cell, 0]), np.int64(spans[cell, 1])
        digits = nonzero = 0
        exponent, valid = -1, True
        for at in range(start, end):
            byte = text[at]
            if _DIGIT_0 <= byte <= _DIGIT_9:
                digits += 1
                nonzero += exponent < 0 and byte != _DIGIT_0
            elif byte == _PLUS or byte == _MINUS:
                valid &= at == start or at == exponent + 1
            elif byte | 32 == _LETTER_E:
                valid &= bool(digits > 0 and exponent < 0 and at + 1 < end)
                exponent = at
            else:
                valid &= exponent < 0 and (byte == _POINT or byte == _COMMA or byte == _SPACE)
        if start == end:
            kinds[cell] = BLANK
        elif not (valid and digits):
            kinds[cell] = TEXT
        elif nonzero == 0:
            kinds[cell] = ZERO
        else:
            alone = digits == 1 or text[start + 1] == _POINT or text[start + 1] == _COMMA
            unit = nonzero == 1 and text[start] == _DIGIT_1 and alone and exponent < 0
            kinds[cell] = ONE if unit else NUMBER
    return kinds
