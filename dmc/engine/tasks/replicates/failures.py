"""Turns an exception into a record that can be shared: no credentials, no paths of the machine."""

import os
import re
import traceback
from pathlib import Path

from dmc.engine.store.blocks.notes import ERROR, WARNING, Problem
from dmc.text.credentials import without_credentials

_LONGEST_TRACEBACK = 8000
_LONGEST_MESSAGE = 300
_ENGINE = str(Path(__file__).parents[2])
_FILE = re.compile(r'(?<=File ")[^"]+(?=")')


def failure_of(error: BaseException) -> Problem:
    text = without_paths(failure_text(error))
    return Problem(ERROR, type(error).__name__, _short(error), text)


def warning_of(message: object, category: type) -> Problem:
    return Problem(WARNING, category.__name__, _short(message))


def failure_text(error: BaseException) -> str:
    """The traceback from the user's code on, without the engine's frames."""
    frames = error.__traceback__
    while frames and is_engine_file(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    text = without_credentials(text.replace("dmc.errors.DmcError: ", "DmcError: "))
    if len(text) > _LONGEST_TRACEBACK:
        return f"{text[: _LONGEST_TRACEBACK // 2]}\n...\n{text[-_LONGEST_TRACEBACK // 2 :]}"
    return text


def is_engine_file(text: str) -> bool:
    return _ENGINE in text


def without_paths(text: str) -> str:
    """Files go by their place in a library or under the working folder, or else by name alone."""

    def short(file: re.Match[str]) -> str:
        path = Path(file[0])
        if "site-packages" in path.parts:
            return "/".join(path.parts[path.parts.index("site-packages") + 1 :])
        return path.name if path.is_absolute() else file[0]

    for folder, name in ((Path.cwd(), ""), (Path.home(), f"~{os.sep}")):
        if folder.name and "site-packages" not in str(folder):
            text = text.replace(f"{folder}{os.sep}", name)
    return _FILE.sub(short, text)


def _short(message: object) -> str:
    try:
        text = " ".join(str(message).split())
    except Exception:
        text = "(its message cannot be printed)"
    text = without_credentials(without_paths(text))
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}..."
