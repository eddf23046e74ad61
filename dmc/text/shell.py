"""Commands that the user can paste into this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    return _quoted_for_windows(word) if sys.platform == "win32" else shlex.quote(word)


def _quoted_for_windows(word: str) -> str:
    """Double quotes suit both cmd and PowerShell. Where they are not enough, PowerShell's do."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    if word.endswith("\\") or re.search('[$`%!"\u201c-\u201e]', word):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    return f'"{word}"'
