"""The machine code of `dmc.kernels.hints`. Importing this module tells numba of it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from dmc.kernels.hints import prefetch

_FOR_READING, _INTO_EVERY_CACHE, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))


def _typer(_: Any) -> Any:
    return lambda table, row: types.none


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    offset = builder.mul(row, builder.extract_value(table.strides, 0))
    address = builder.gep(builder.bitcast(table.data, cgutils.voidptr_t), [offset])
    kind = ir.FunctionType(ir.VoidType(), [address.type, *[_DATA.type] * 3])
    instruction = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(instruction, [address, _FOR_READING, _INTO_EVERY_CACHE, _DATA])
    return context.get_dummy_value()


type_callable(prefetch)(_typer)
lower_builtin(prefetch, types.Array, types.Integer)(_generate)
