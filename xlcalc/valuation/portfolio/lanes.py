"""A numba type for a few paths side by side, which compiled code keeps in the processor's vector registers.

It stands in for numpy's arrays: it has their arithmetic, and mixes with plain numbers. A comparison gives 1 or 0.
Only compiled code can use what is here.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 32  # a power of 2, or rows would not lie end to end
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZEROS = ir.Constant(_VECTOR, None)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"xlcalc.Lanes{WIDTH}")

    def unify(self, context: Any, other: Any) -> "Lanes | None":
        """A variable that holds a number on one branch and lanes on another holds lanes."""
        return self if isinstance(other, types.Number) else None


LANES = Lanes()
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@lower_cast(types.Number, Lanes)
def _in_every_lane(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    first = builder.insert_element(_ZEROS, context.cast(builder, number, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [context.cast(builder, value, kind, LANES) for value, kind in zip(arguments, signature.args, strict=True)]


def _define(symbol: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, *_as_lanes(context, builder, signature, arguments))

    type_callable(symbol)(lambda context: lambda left, right: LANES if LANES in (left, right) else None)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *kinds)(lower)


# A product and a sum may become one instruction. A difference may not, since a fund must run out to exactly 0.
_add, _multiply = (partial(each, flags=["contract"]) for each in (ir.IRBuilder.fadd, ir.IRBuilder.fmul))
for _symbol, _instruction in {
    operator.add: _add,
    operator.iadd: _add,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: _multiply,
    operator.imul: _multiply,
    operator.truediv: ir.IRBuilder.fdiv,
    operator.gt: lambda builder, left, right: builder.uitofp(builder.fcmp_ordered(">", left, right), _VECTOR),
}.items():
    _define(_symbol, _instruction)


@intrinsic
def choose(_: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags, *choices = _as_lanes(context, builder, signature, arguments)
        return builder.select(builder.fcmp_unordered("!=", flags, _ZEROS), *choices)

    return LANES(condition, if_so, if_not), lower


@intrinsic
def any_lane(_: Any, lanes: Any) -> Any:
    """Whether any is other than 0."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_unordered("!=", arguments[0], _ZEROS), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(LANES), lower


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return LANES(number), lambda *call: _as_lanes(*call)[0]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(start, _VECTOR.as_pointer()), [arguments[1]])


def _has_rows(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of an array whose last axis is `WIDTH` long. Rows are counted through all its other axes, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (LANES(array, types.intp), lower) if _has_rows(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(array, types.intp, LANES), lower) if _has_rows(array) else None
