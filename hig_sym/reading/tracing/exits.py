"""Branches that end in `return`, `continue` or `append`, rearranged so that they only assign."""

import ast

_RESULT = "_hig_sym_value"


def _endings(block: list[ast.stmt]) -> list[list[ast.stmt]]:
    """The blocks in which `block` can end. An `if` without an `else` has an empty one."""
    if block and isinstance(block[-1], ast.If):
        return _endings(block[-1].body) + _endings(block[-1].orelse)
    return [block]


def _nest_after_exits(block: list[ast.stmt], kind: type) -> list[ast.stmt]:
    """What follows an `if` that leaves on every way but one moves to the end of that way."""
    for place, statement in enumerate(block):
        if isinstance(statement, ast.If):
            if place + 1 < len(block):
                staying = [end for end in _endings([statement]) if not (end and isinstance(end[-1], kind))]
                if len(staying) != 1:
                    continue
                staying[0] += block[place + 1 :]
            statement.body = _nest_after_exits(statement.body, kind)
            statement.orelse = _nest_after_exits(statement.orelse, kind)
            return block[: place + 1]
    return block


def with_one_exit(block: list[ast.stmt], kind: type) -> list[ast.stmt]:
    """The body of a function without early returns, or of a loop without `continue`, where that is easy."""
    block = _nest_after_exits(block, kind)
    endings = _endings(block)
    exits = [end for end in endings if end and isinstance(end[-1], kind)]
    if kind is ast.Continue:
        for end in exits:
            end[-1] = ast.Pass()
    elif len(exits) == len(endings) > 1:
        for end in exits:
            end[-1] = _keeping(end[-1].value or ast.Constant(None), end[-1])  # type: ignore[attr-defined]
        block.append(ast.copy_location(ast.Return(ast.Name(_RESULT, ast.Load())), exits[-1][-1]))
    return block


def hoisted_append(node: ast.If) -> ast.stmt | None:
    """If every way ends in `items.append(...)`, have each keep its value, and give one append for all."""
    calls = []
    for end in (endings := _endings([node])):
        match end[-1:]:
            case [ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [value], []) as call)]:
                calls.append((name, value, call))
    if len(calls) < len(endings) or len({name for name, _, _ in calls}) > 1:
        return None
    if any(isinstance(value, ast.Starred) for _, value, _ in calls):
        return None
    for end, (_, value, _) in zip(endings, calls, strict=True):
        end[-1] = _keeping(value, end[-1])
    return ast.copy_location(ast.Expr(ast.Call(calls[0][2].func, [ast.Name(_RESULT, ast.Load())], [])), node)


def _keeping(value: ast.expr, place: ast.stmt) -> ast.stmt:
    return ast.copy_location(ast.Assign([ast.Name(_RESULT, ast.Store())], value), place)
