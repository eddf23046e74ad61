"""Kernels that Python runs itself until there is enough work to pay for loading numba.

One estimate on a small graph then needs no compiler, and a study of thousands still gets machine
code. Such a kernel uses only loops, arithmetic and `math`, so both ways give the same bits.
"""

import sys
from collections.abc import Callable
from typing import Any, Generic, TypeVar

R = TypeVar("R")

# Python takes about as long for this many steps of an inner loop as numba takes to load.
_INTERPRETED_STEPS = 1_500_000
# Once it is loaded, all that is left to pay is the compiling, once for each install.
_SHARE_ONCE_LOADED = 0.2


class DeferredKernel(Generic[R]):
    """A function, its numba signature, and the functions that it calls."""

    # The steps of all kernels count together, since numba loads only once.
    _steps = 0

    def __init__(
        self, function: Callable[..., R], signature: str, *helpers: Callable[..., Any]
    ) -> None:
        self.interpreted, self._signature, self._helpers = function, signature, helpers
        self._compiled: Callable[..., R] | None = None

    def __call__(self, *arguments: Any, steps: int) -> R:
        """Run the function. `steps` is about how often its inner loops will turn."""
        DeferredKernel._steps += steps
        allowed = _INTERPRETED_STEPS * (_SHARE_ONCE_LOADED if "numba" in sys.modules else 1)
        run = self.interpreted if DeferredKernel._steps <= allowed else self.compiled
        return run(*arguments)

    @property
    def compiled(self) -> Callable[..., R]:
        """The function as machine code."""
        if self._compiled is None:
            import dmc.kernels.hint_code  # noqa: F401
            from dmc.kernels.jit import kernel, plain_helper

            for helper in self._helpers:
                plain_helper(helper)
            self._compiled = kernel(self._signature)(self.interpreted)
        return self._compiled
