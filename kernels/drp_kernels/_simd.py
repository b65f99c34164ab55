"""Short vectors and raw pointers for Numba.

LLVM does not vectorise sparse loops by itself, so the kernels say what the lanes are. Everything
here is plain LLVM IR, which lowers to whatever the processor has; the one x86 instruction has a
portable twin. Pointers skip the sign tests and reference counts that arrays cost in a hot loop.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT32 = ir.IntType(32)


class Vector(types.Type):
    """A few numbers of one type in a register."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _lane_numbers(lanes: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))


def _repeat(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, _lane_numbers([0] * lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    return _repeat(builder, context.cast(builder, value, given, vector.dtype), vector.lanes)


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of element ``args[1]`` after the pointer ``args[0]``, in 64-bit arithmetic."""
    return builder.gep(args[0], [context.cast(builder, args[1], signature.args[1], types.int64)])


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """The first element of a contiguous array, which the caller must keep alive."""
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def pointer_at(_: Any, address: Any, dtype: Any) -> Any:
    """A pointer to numbers of ``dtype`` at an integer address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(dtype.dtype)(address, dtype), emit


@intrinsic
def pointer_as(_: Any, start: Any, dtype: Any) -> Any:
    """The same address, as a pointer to numbers of ``dtype``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(dtype.dtype)(start, dtype), emit


@intrinsic(prefer_literal=True)
def scratch(_: Any, count: Any, dtype: Any) -> Any:
    """A pointer to room for a constant ``count`` of numbers, which lasts until the caller returns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), count.literal_value)

    return types.CPointer(dtype.dtype)(count, dtype), emit


@intrinsic
def advance(_: Any, start: Any, offset: Any) -> Any:
    """The pointer ``offset`` elements further on."""
    return start(start, offset), _element


@intrinsic
def prefetch(_: Any, start: Any, offset: Any) -> Any:
    """Ask for an element's cache line. The address need not be valid."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_element(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(start, offset), emit


def _loader(lanes: int) -> Callable[..., Any]:
    @intrinsic
    def load(_: Any, start: Any, offset: Any) -> Any:
        vector = Vector(start.dtype, lanes)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = context.get_value_type(vector).as_pointer()
            address = builder.bitcast(_element(context, builder, signature, args), kind)
            return builder.load(address, align=start.dtype.bitwidth // 8)

        return vector(start, offset), emit

    return load


load4, load8, load16 = _loader(4), _loader(8), _loader(16)


@intrinsic
def store(_: Any, start: Any, offset: Any, vector: Any) -> Any:
    """Write all lanes, from element ``offset`` on."""
    if start.dtype != vector.dtype:
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _element(context, builder, signature, args)
        address = builder.bitcast(address, args[2].type.as_pointer())
        builder.store(args[2], address, align=start.dtype.bitwidth // 8)

    return types.void(start, offset, vector), emit


@intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """A vector of the same kind as ``like``, with ``value`` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_vector(context, builder, args[1], value, like)

    return like(like, value), emit


def _define_arithmetic(operators: Sequence[Callable[..., Any]], instruction: str) -> None:
    def result(left: Any, right: Any) -> Vector | None:
        return next((each for each in (left, right) if isinstance(each, Vector)), None)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            _as_vector(context, builder, value, given, signature.return_type)
            for value, given in zip(args, signature.args, strict=True)
        ]
        # With a flag of its own, Numba adds none: no reordering spoils a small difference.
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for symbol in operators:
        type_callable(symbol)(lambda _context: result)
        for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            lower_builtin(symbol, *operands)(emit)


_define_arithmetic([operator.add, operator.iadd], "fadd")
_define_arithmetic([operator.sub, operator.isub], "fsub")
_define_arithmetic([operator.mul, operator.imul], "fmul")
_define_arithmetic([operator.truediv], "fdiv")


def shuffler(*lanes: int) -> Callable[..., Any]:
    """A function of two vectors that picks the given lanes, numbered on through the second."""

    @intrinsic
    def shuffle(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.shuffle_vector(*args, _lane_numbers(lanes))

        return Vector(first.dtype, len(lanes))(first, second), emit

    return shuffle


@intrinsic
def permute(_: Any, vector: Any, order: Any) -> Any:
    """Lane i of the result is lane ``order[i] & 7`` of an eight-lane vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, lanes = args
        _triple, _processor, features = context.codegen().magic_tuple()
        if vector.dtype == types.float32 and "+avx2" in features.split(","):
            kind = ir.FunctionType(values.type, [values.type, lanes.type])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permps")
            return builder.call(function, args)
        lanes = builder.and_(lanes, _lane_numbers([7] * 8))
        result = values
        for lane in map(_INT32, range(8)):
            value = builder.extract_element(values, builder.extract_element(lanes, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return vector(vector, order), emit


@intrinsic
def where_negative(_: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    """Lanes of ``chosen`` where the integer ``flags`` are negative, else of ``otherwise``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        negative = builder.icmp_signed("<", args[0], _lane_numbers([0] * flags.lanes))
        return builder.select(negative, args[1], args[2])

    return chosen(flags, chosen, otherwise), emit


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """The same lanes in float64."""
    wide = Vector(types.float64, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return args[0] if vector == wide else builder.fpext(args[0], context.get_value_type(wide))

    return wide(vector), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = builder.extract_element(args[0], _INT32(0))
        for lane in range(1, vector.lanes):
            result = builder.fadd(result, builder.extract_element(args[0], _INT32(lane)))
        return result

    return vector.dtype(vector), emit


@intrinsic
def float_bits(_: Any, value: Any) -> Any:
    """The bits of a number once rounded to float32."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(context.cast(builder, args[0], value, types.float32), _INT32)

    return types.uint32(value), emit


@intrinsic
def bits_float(_: Any, bits: Any) -> Any:
    """The float32 whose bits are the low 32 of an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(context.cast(builder, args[0], bits, types.uint32), ir.FloatType())

    return types.float32(bits), emit


@intrinsic
def spread_halves(_: Any, words: Any) -> Any:
    """For each of four words, the float32 lanes (a, b, b, b) of its bfloat16 a (low) and b."""
    if words != Vector(types.uint32, 4):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # With a copy in every 128 bits, the halves need not cross between them.
        copies = builder.shuffle_vector(args[0], args[0], _lane_numbers([0, 1, 2, 3] * 4))
        halves = ir.VectorType(ir.IntType(16), 32)
        order = [
            half for word in range(4) for high in (0, 1, 1, 1) for half in (32, 10 * word + high)
        ]
        spread = builder.shuffle_vector(
            builder.bitcast(copies, halves), ir.Constant(halves, None), _lane_numbers(order)
        )
        return builder.bitcast(spread, ir.VectorType(ir.FloatType(), 16))

    return Vector(types.float32, 16)(words), emit


@intrinsic
def as_int32(_: Any, vector: Any) -> Any:
    """The same lanes, from a narrower signed type."""
    wide = Vector(types.int32, vector.lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(args[0], context.get_value_type(wide))

    return wide(vector), emit


@intrinsic
def look_up(_: Any, table: Any, codes: Any) -> Any:
    """The entries of a table at eight unsigned codes."""
    vector = Vector(table.dtype, 8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane in map(ir.IntType(32), range(8)):
            code = builder.zext(builder.load(builder.gep(args[1], [lane])), ir.IntType(64))
            entry = builder.load(builder.gep(args[0], [code]))
            result = builder.insert_element(result, entry, lane)
        return result

    return vector(table, codes), emit
