"""Tells the user's own code from libraries."""

import functools
import site
import sys
import sysconfig
from pathlib import Path

# These count as the user's code, so that a store notices when one of them changes.
BUILT_IN_STUDIES = "dmc.experiments."


def is_user_module(name: str | None) -> bool:
    if name is None or name == "__main__" or name.startswith(BUILT_IN_STUDIES):
        return True
    if name not in sys.modules:
        return name.partition(".")[0] not in sys.modules
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return name.partition(".")[0] != "dmc" and is_user_file(file)


def is_user_file(file: object) -> bool:
    return isinstance(file, str) and _is_outside_libraries(file)


@functools.cache
def _is_outside_libraries(file: str) -> bool:
    return (
        file.endswith(".py")
        and not file.startswith(_library_folders())
        and not {"site-packages", "dist-packages"} & set(Path(file).parts)
    )


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return (*folders, site.getusersitepackages())
