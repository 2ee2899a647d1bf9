"""Processor instructions that the kernels need beyond `simd`: vectors cut short at a row's end, and atomics."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._machine.simd import REGISTER, Vector, address

# Two registers of single precision hide the latency of a multiply-add. With more, AVX2 runs out of registers.
LANES = 2 * REGISTER
_INT = ir.IntType(32)


def _first_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the `count` elements, or LANES if that is fewer, from `array.flat[index]` on."""
    lanes = values[2].type(LANES)
    return address(
        context,
        builder,
        signature,
        values,
        builder.select(builder.icmp_signed("<", values[2], lanes), values[2], lanes),
    )


def _masked(builder: Any, action: str, vector: Vector, result: Any, arguments: list[Any]) -> Any:
    name = f"llvm.masked.{action}.v{vector.lanes}f{vector.dtype.bitwidth}.p0"
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _first_lanes(builder: Any, count: Any, lanes: int) -> Any:
    """The mask of the first `count` lanes, for 0 <= count < lanes."""
    kind = ir.VectorType(_INT, lanes)
    counts = builder.insert_element(kind(ir.Undefined), builder.trunc(count, _INT), _INT(0))
    return builder.icmp_signed("<", kind(list(range(lanes))), builder.shuffle_vector(counts, counts, kind(None)))


@intrinsic
def load_some(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Up to LANES elements from `index` on. Lanes past `count` are zero, and their memory is not touched."""
    vector = Vector(array.dtype, LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(vector)
        pointer = builder.bitcast(_first_element(context, builder, signature, values), kind.as_pointer())
        result = cgutils.alloca_once(builder, kind)
        with builder.if_else(builder.icmp_signed(">=", values[2], values[2].type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(pointer, align=1), result)
            with part:
                mask = _first_lanes(builder, values[2], LANES)
                builder.store(_masked(builder, "load", vector, kind, [pointer, _INT(1), mask, kind(None)]), result)
        return builder.load(result)

    return vector(array, index, types.intp), generate


@intrinsic
def store_some(_: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    """Write the first `count` lanes, or all if there are fewer, from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_first_element(context, builder, signature, values), values[3].type.as_pointer())
        with builder.if_else(builder.icmp_signed(">=", values[2], values[2].type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(values[3], pointer, align=1)
            with part:
                mask = _first_lanes(builder, values[2], LANES)
                _masked(builder, "store", vector, ir.VoidType(), [values[3], pointer, _INT(1), mask])
        return context.get_dummy_value()

    return types.none(array, index, types.intp, vector), generate


@intrinsic
def zeros_like(_: Any, array: Any) -> Any:
    """A vector of zeros in the array's precision."""
    vector = Vector(array.dtype, LANES)
    return vector(array), lambda context, *_: context.get_value_type(vector)(None)


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Stop LLVM from unrolling and vectorising the caller's loops. They are short, and it doubles the compile time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def peek(_: Any, counters: Any, index: Any) -> Any:
    """Read a counter, and see all that other threads wrote before they changed it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(address(context, builder, signature, values, 1), "acquire", 8)

    return types.int64(counters, index), generate


def _atomic(operation: str) -> Any:
    @intrinsic
    def change(_: Any, counters: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.atomic_rmw(operation, address(context, builder, signature, values, 1), values[2], "acq_rel")

        return types.int64(counters, index, types.int64), generate

    return change


fetch_add = _atomic("add")  # Each changes a counter in one indivisible step, and returns its former value.
fetch_max = _atomic("max")
