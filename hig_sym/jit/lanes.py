"""Eight numbers that behave as one, so that jitted code is vectorized by construction.

`Lanes` take Python's arithmetic and comparison operators, also mixed with plain numbers. Comparisons
give masks, which combine with `&`, `|`, `^` and `~`, and choose with `where`. LLVM maps all this onto
whatever vector registers the processor has. The functions below take plain floats as well.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

# For annotations. Only Numba knows these types.
Lanes = Any
Mask = Any

Emit = Callable[..., ir.Value]


class LanesType(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager[lanes.element].get_value_type(), LANES))


FLOATS = LanesType(types.float64)


def _like(arguments: tuple[types.Type, ...], element: types.Type) -> types.Type:
    """Lanes of `element` if any argument is lanes, and otherwise `element` itself."""
    return LanesType(element) if any(isinstance(each, LanesType) for each in arguments) else element


def _element(*arguments: types.Type) -> types.Type:
    """The kind of number that arguments are converted to."""
    elements = [types.unliteral(getattr(each, "element", each)) for each in arguments]
    return next(kind for kind in (types.float64, types.int64, types.boolean) if kind in elements)


def _convert(context: Any, builder: Any, value: ir.Value, given: types.Type, wanted: types.Type) -> ir.Value:
    if isinstance(given, LanesType):
        assert given == wanted, f"{given} where {wanted} is needed"
        return value
    value = context.cast(builder, value, given, getattr(wanted, "element", wanted))
    if not isinstance(wanted, LanesType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _converted(context: Any, builder: Any, given: tuple, values: tuple, wanted: types.Type) -> list[ir.Value]:
    return [
        _convert(context, builder, value, kind, wanted) for value, kind in zip(values, given, strict=True)
    ]


def _is_float(value: ir.Value) -> bool:
    return bool(getattr(value.type, "element", value.type) == ir.DoubleType())


def _llvm(builder: Any, name: str, *values: ir.Value) -> ir.Value:
    kind = values[0].type
    suffix = f"v{LANES}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values
    )


def _define(function: Callable[..., Any], arity: int, emit: Emit, result: types.Type | None = None) -> None:
    """Teach one of Python's operators about lanes."""

    def result_type(*given: types.Type) -> types.Type | None:
        if not any(isinstance(each, LanesType) for each in given):
            return None
        return LanesType(result or _element(*given))

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        wanted = LanesType(_element(*signature.args))
        return emit(builder, *_converted(context, builder, signature.args, values, wanted))

    if arity == 1:
        type_callable(function)(lambda context: lambda x: result_type(x))
        lower_builtin(function, LanesType)(lower)
        return
    type_callable(function)(lambda context: lambda x, y: result_type(x, y))
    lower_builtin(function, LanesType, LanesType)(lower)
    for plain in (types.Number, types.Boolean):
        lower_builtin(function, LanesType, plain)(lower)
        lower_builtin(function, plain, LanesType)(lower)


def _instruction(for_floats: str, for_integers: str) -> Emit:
    return lambda builder, x, y: getattr(builder, for_floats if _is_float(x) else for_integers)(x, y)


def _comparison(symbol: str) -> Emit:
    # As in IEEE 754, every comparison with NaN is false, except !=.
    for_floats = "fcmp_unordered" if symbol == "!=" else "fcmp_ordered"
    return lambda builder, x, y: getattr(builder, for_floats if _is_float(x) else "icmp_signed")(symbol, x, y)


for _plain, _in_place, _emit in [
    (operator.add, operator.iadd, _instruction("fadd", "add")),
    (operator.sub, operator.isub, _instruction("fsub", "sub")),
    (operator.mul, operator.imul, _instruction("fmul", "mul")),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
    (operator.and_, operator.iand, ir.IRBuilder.and_),
    (operator.or_, operator.ior, ir.IRBuilder.or_),
    (operator.xor, operator.ixor, ir.IRBuilder.xor),
    (operator.lshift, operator.ilshift, ir.IRBuilder.shl),
    (operator.rshift, operator.irshift, ir.IRBuilder.ashr),
]:
    _define(_plain, 2, _emit)
    _define(_in_place, 2, _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol), types.boolean)
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(operator.invert, 1, ir.IRBuilder.not_)
_define(abs, 1, lambda builder, x: _llvm(builder, "fabs", x))


def _on_floats(emit: Emit, *given: types.Type) -> tuple[Any, Emit]:
    result = _like(given, types.float64)

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return emit(builder, *_converted(context, builder, given, values, result))

    return result(*given), lower


@intrinsic
def fma(typing: Any, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """x*y + z, rounded once."""
    return _on_floats(lambda builder, *values: _llvm(builder, "fma", *values), x, y, z)


@intrinsic
def root(typing: Any, x: Lanes) -> Lanes:
    return _on_floats(lambda builder, value: _llvm(builder, "sqrt", value), x)


@intrinsic
def whole_below(typing: Any, x: Lanes) -> Lanes:
    """The floor, as a float: `math.floor` would overflow an integer."""
    return _on_floats(lambda builder, value: _llvm(builder, "floor", value), x)


@intrinsic
def least(typing: Any, x: Lanes, y: Lanes) -> Lanes:
    """The smaller of the two, or y if either is NaN."""
    return _on_floats(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), x, y)


@intrinsic
def greatest(typing: Any, x: Lanes, y: Lanes) -> Lanes:
    """The larger of the two, or y if either is NaN."""
    return _on_floats(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), x, y)


@intrinsic
def where(typing: Any, mask: Mask, x: Lanes, y: Lanes) -> Lanes:
    result = _like((mask, x, y), _element(x, y))

    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.select(values[0], *_converted(context, builder, (x, y), values[1:], result))

    return result(mask, x, y), lower


@intrinsic
def spread(typing: Any, x: float) -> Lanes:
    """The same number, or truth value, in every lane."""
    result = LanesType(_element(x))
    return result(x), lambda context, builder, signature, values: _convert(
        context, builder, values[0], x, result
    )


@intrinsic
def lane(typing: Any, x: Lanes, index: int) -> Any:
    return x.element(x, types.int64), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def anywhere(typing: Any, mask: Mask) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.icmp_unsigned(
            "!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0)
        )

    return types.boolean(mask), lower


def _reinterpret(x: types.Type, element: types.Type) -> tuple[Any, Emit]:
    result = _like((x,), element)
    return result(x), lambda context, builder, _, values: builder.bitcast(
        *values, context.get_value_type(result)
    )


@intrinsic
def to_bits(typing: Any, x: Lanes) -> Lanes:
    return _reinterpret(x, types.int64)


@intrinsic
def from_bits(typing: Any, x: Lanes) -> Lanes:
    return _reinterpret(x, types.float64)


def from_libm(name: str, arity: int = 1) -> Any:
    """The C library's function of this name, applied to one lane after another."""

    def emit(builder: Any, *values: ir.Value) -> ir.Value:
        signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * arity)
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        result = values[0]
        for index in map(ir.IntType(32), range(LANES)):
            value = builder.call(function, [builder.extract_element(each, index) for each in values])
            result = builder.insert_element(result, value, index)
        return result

    if arity == 1:
        return intrinsic(lambda typing, x: _on_floats(emit, x))
    return intrinsic(lambda typing, x, y: _on_floats(emit, x, y))
