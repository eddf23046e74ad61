"""A digest of a function's code that ignores comments, layout, its file and the Python version."""

import ast
import dis
import functools
import linecache
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from dmc.engine.study.digests import digest

_IGNORED = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx"}

_Definition = ast.FunctionDef | ast.Lambda


def code_digest(function: FunctionType) -> str:
    """From the syntax tree, or where there is no matching source, from the bytecode."""
    node = _definition(function)
    if node is None:
        parts = [(code.co_code, _ingredients(code)) for code in nested_code(function.__code__)]
        return f"bytecode {digest(repr(parts))}"
    return f"code {digest(repr([_canonical(node.args), _canonical(node.body)]))}"


def source_digest(source: bytes) -> str:
    return f"code {digest(repr(_canonical(ast.parse(source).body)))}"


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


@functools.lru_cache(maxsize=1024)
def names_used(code: CodeType, *operations: str) -> tuple[str, ...]:
    """The names that instructions of these kinds refer to, in nested functions too."""
    instructions = (step for inner in nested_code(code) for step in dis.get_instructions(inner))
    return tuple(sorted({step.argval for step in instructions if step.opname in operations}))


def _definition(function: FunctionType) -> _Definition | None:
    code = function.__code__
    linecache.checkcache(code.co_filename)
    try:
        definitions, compiled = _parse("".join(linecache.getlines(code.co_filename)))
    except SyntaxError:
        return None
    # The file may have been edited since it was imported.
    if (code.co_firstlineno, _ingredients(code)) not in compiled:
        return None
    candidates = [node for node in definitions if _defines(node, code)]
    return max(candidates, key=lambda node: node.col_offset, default=None)


@functools.lru_cache(maxsize=16)
def _parse(source: str) -> tuple[list[_Definition], set[tuple[int, str]]]:
    tree = ast.parse(source)
    module = compile(tree, "<study>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    return (
        [node for node in ast.walk(tree) if isinstance(node, _Definition)],
        {(code.co_firstlineno, _ingredients(code)) for code in nested_code(module)},
    )


def _ingredients(code: CodeType) -> str:
    constants = [
        sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
        for constant in code.co_consts
        if not isinstance(constant, CodeType)
    ]
    operators = [
        step.argrepr
        for step in dis.get_instructions(code)
        if step.opname in ("BINARY_OP", "COMPARE_OP")
    ]
    return repr((code.co_names, constants, operators))


def _defines(node: _Definition, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = min([node.lineno, *(part.lineno for part in node.decorator_list)])
        return node.name == code.co_name and first == code.co_firstlineno
    # Several lambdas may share a line, so the body must span the code's instructions.
    start = (node.body.lineno, node.body.col_offset)
    end = (node.body.end_lineno or 0, node.body.end_col_offset or 0)
    places = (
        (step.positions.lineno or 0, step.positions.col_offset or 0)
        for step in dis.get_instructions(code)
        if step.positions and step.positions.end_col_offset and step.opname != "RETURN_VALUE"
    )
    return (
        code.co_name == "<lambda>"
        and node.lineno == code.co_firstlineno
        and all(start <= place <= end for place in places)
    )


def _canonical(node: Any) -> Any:
    """Like `ast.dump`, without the fields that differ between Python versions."""
    if isinstance(node, list):
        return [_canonical(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["f", *(part for part in map(_canonical, node.values) if part != "''")]
    if not isinstance(node, ast.AST):
        return node
    fields = {
        name: _canonical(value)
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED and value is not None and value != []
    }
    return (type(node).__name__, sorted(fields.items()))


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
