"""Rewrite a function's simple branches, so that `merging.py` can run both ways in one pass.

    if c:                    if M.then(site, c, ("s",), ("a", "b")):
        s += a                   s += a
    else:            ->      if M.is_split(site): s, = M.swap(site)
        s -= b               if M.otherwise(site):
                                 s -= b
                             if M.is_split(site): s, = M.merge(site)

The source is used only if it compiles to the very code that the function has.
"""

import __future__

import ast
import copy
import functools
import linecache
import types
from collections.abc import Iterator
from typing import Any

from hig_sym.reading.tracing.exits import hoisted_append, with_one_exit

MERGER = "_hig_sym_merger"
_NOT_SIMPLE = (ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await, ast.Lambda)


def rewritten(function: types.FunctionType) -> tuple[types.CodeType, bool]:
    """The function's new code, or its own; and whether it does nothing but compute, given pure calls."""
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    flags = code.co_flags & __future__.annotations.compiler_flag
    try:
        statements = _parsed(source)
        place = next(k for k, each in enumerate(statements) if code.co_firstlineno <= (each.end_lineno or 0))
        found = _rewritten_codes(source, place, code.co_filename, flags).get(code)
    except (SyntaxError, ValueError, RecursionError, StopIteration):
        found = None
    return found or (code, False)


@functools.lru_cache(maxsize=8)
def _parsed(source: str) -> list[ast.stmt]:
    return ast.parse(source).body


@functools.lru_cache(maxsize=64)
def _rewritten_codes(
    source: str, place: int, path: str, flags: int
) -> dict[types.CodeType, tuple[types.CodeType, bool]]:
    """For the code of each function in one top-level statement, its new code."""

    def codes(*body: ast.stmt) -> list[types.CodeType]:
        module = ast.fix_missing_locations(ast.Module(list(body), []))
        return sorted(
            _nested(compile(module, path, "exec", flags, True)), key=lambda code: code.co_firstlineno
        )

    statement = _parsed(source)[place]
    rewriter = _Rewriter(path)
    new = codes(rewriter.visit(copy.deepcopy(statement)))
    # Calls such as np.sin(x) compile in another way beside `import numpy`, which a notebook may run apart.
    imports = [each for top in _parsed(source) for each in _imports(top)]
    found = {}
    for old in (codes(statement), codes(statement, *imports)):
        # Within a line, the order of lambdas and comprehensions could change, so those must be alone on it.
        places = [(code.co_qualname, code.co_firstlineno) for code in old]
        for code, key in zip(old, places, strict=True):
            twins = [each for each in new if (each.co_qualname, each.co_firstlineno) == key]
            if len(twins) == 1 == places.count(key) and twins[0].co_freevars == code.co_freevars:
                found[code] = twins[0], (code.co_name, code.co_firstlineno) in rewriter.pure
    return found


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield constant
            yield from _nested(constant)


def _imports(node: ast.AST) -> Iterator[ast.stmt]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        if getattr(node, "module", "") != "__future__":
            yield node
    elif isinstance(node, ast.If | ast.Try | ast.ExceptHandler | ast.With):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)


def _call(method: str, *arguments: Any) -> ast.Call:
    values = [each if isinstance(each, ast.expr) else ast.Constant(each) for each in arguments]
    return ast.Call(ast.Attribute(ast.Name(MERGER, ast.Load()), method, ast.Load()), values, [])


class _Rewriter(ast.NodeTransformer):
    def __init__(self, path: str) -> None:
        self.pure: set[tuple[str, int]] = set()
        self._path, self._sites = path, 0
        self._shared: set[str] = set()  # the names that the function at hand declares global or nonlocal

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, parts = self._shared, list(ast.walk(node))
        self._shared = {
            name for each in parts if isinstance(each, ast.Global | ast.Nonlocal) for name in each.names
        }
        node.body = with_one_exit(node.body, ast.Return)
        last = node.body[-1]
        if isinstance(last, ast.Return) and self._are_simple(
            [*node.body[:-1], ast.Assign([], last.value or ast.Constant(None))]
        ):
            self.pure.add((node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])))
        self.generic_visit(node)
        self._shared = outer
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        if _is_simple(node.body):
            self.pure.add(("<lambda>", node.lineno))
        return self.generic_visit(node)

    def visit_For(self, node: ast.For) -> ast.AST:
        node.body = with_one_exit(node.body, ast.Continue)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = _call("callee", node.func)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Store):
            node.value = _call("target", node.value)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.target, ast.Name):
            node.value = _call("increment", ast.Name(node.target.id, ast.Load()), node.value)
        return node

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        if not (_is_simple(node.body) and _is_simple(node.orelse)):
            return self.generic_visit(node)
        node.test = _as_choices(node.test)
        self.generic_visit(node)
        site, nothing = self._site(node), ast.Constant(None)
        first = ast.IfExp(
            _call("then", site, node.test, (), _read(node.body, node.orelse)), node.body, nothing
        )
        second = ast.IfExp(_call("otherwise", site), node.orelse, nothing)
        return ast.copy_location(_call("choice", site, first, second), node)

    def visit_If(self, node: ast.If) -> Any:
        if not self._are_simple(node.body + node.orelse) and (append := hoisted_append(node)):
            return [*_listed(self.visit(node)), self.visit(append)]
        node.test = _as_choices(node.test)
        if not self._are_simple(node.body + node.orelse):
            return self.generic_visit(node)
        names = tuple(sorted({name for each in node.body + node.orelse for name in _assigned(each)}))
        self.generic_visit(node)
        site = self._site(node)

        def update(method: str) -> ast.stmt:
            targets = ast.Tuple([ast.Name(name, ast.Store()) for name in names], ast.Store())
            return ast.If(_call("is_split", site), [ast.Assign([targets], _call(method, site))], [])

        steps = [
            ast.If(_call("then", site, node.test, names, _read(*node.body, *node.orelse)), node.body, []),
            update("swap"),
            ast.If(_call("otherwise", site), node.orelse or [ast.Pass()], []),
            update("merge"),
        ]
        return [ast.copy_location(step, node) for step in steps]

    def _site(self, node: ast.stmt | ast.expr) -> str:
        self._sites += 1
        return f"{self._path}:{getattr(node, 'lineno', 0)}:{self._sites}"

    def _are_simple(self, statements: list[ast.stmt]) -> bool:
        """Whether they only assign to local names and to elements."""
        for each in statements:
            if isinstance(each, ast.If | ast.For):
                if not self._are_simple(each.body + each.orelse):
                    return False
            elif not isinstance(each, ast.Assign | ast.AugAssign | ast.Pass) and not (
                isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant)
            ):
                return False
            if not _is_simple(each) or any(
                name in self._shared or name[:2] == "__" for name in _assigned(each)
            ):
                return False
        return True


def _listed(visited: Any) -> list[ast.stmt]:
    return visited if isinstance(visited, list) else [visited]


def _is_simple(node: ast.AST) -> bool:
    return not any(
        isinstance(part, _NOT_SIMPLE) or (isinstance(part, ast.Attribute) and isinstance(part.ctx, ast.Store))
        for part in ast.walk(node)
    )


def _assigned(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.comprehension):  # Its names are its own.
        for child in ast.iter_child_nodes(node):
            yield from _assigned(child)


def _read(*nodes: ast.AST) -> tuple[str, ...]:
    names = (part for node in nodes for part in ast.walk(node) if isinstance(part, ast.Name))
    return tuple(sorted({name.id for name in names if isinstance(name.ctx, ast.Load)}))


def _as_choices(test: ast.expr) -> ast.expr:
    """`and`, `or`, `not` and chains of comparisons in a test, as conditional expressions."""
    true, false = ast.Constant(True), ast.Constant(False)
    if isinstance(test, ast.Compare) and len(test.ops) > 1:
        if any(
            isinstance(part, (ast.Call, *_NOT_SIMPLE))
            for each in test.comparators[:-1]
            for part in ast.walk(each)
        ):
            return test
        sides = [test.left, *test.comparators]
        pairs = [ast.Compare(copy.deepcopy(sides[k]), [op], [sides[k + 1]]) for k, op in enumerate(test.ops)]
        test = ast.BoolOp(ast.And(), [*pairs])
    if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        return ast.IfExp(test.operand, false, true)
    if not isinstance(test, ast.BoolOp):
        return test
    first, *others = test.values
    rest = _as_choices(others[0] if len(others) == 1 else ast.BoolOp(test.op, others))
    return ast.IfExp(first, rest, false) if isinstance(test.op, ast.And) else ast.IfExp(first, true, rest)
