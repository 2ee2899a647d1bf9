"""Explicit SIMD vectors for numba kernels.

LLVM's vectoriser gives up on the short, gathered loops of patches and filters, so kernels say what they mean:
`load(array, index, 8)` gives a vector that takes + - * / and `abs`, with other vectors or with scalars. LLVM maps any
width onto the processor at hand. Indices count elements from the start of a C-contiguous array of any dimension,
and are checked only when the environment has NUMBA_BOUNDSCHECK=1, which checks numba's own indexing too.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

# A register holds this many numbers in single precision.
REGISTER = 16 if "+avx512f" in (config.CPU_FEATURES or binding.get_host_cpu_features().flatten()) else 8
_FLAGS = ("contract", "nsz")
_INT = ir.IntType(32)


class Vector(types.Type):
    """The numba type of `lanes` floats in registers."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _pick(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(lanes)), list(lanes)))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    single = builder.insert_element(empty, context.cast(builder, value, kind, vector.dtype), _INT(0))
    return _pick(builder, single, empty, [0] * vector.lanes)


def _call(builder: Any, name: str, vector: Vector, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    full_name = f"llvm.{name}.v{vector.lanes}f{vector.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)


def address(context: Any, builder: Any, signature: Any, values: Any, count: Any) -> Any:
    """A pointer to `count` elements from `array.flat[index]` on, in an intrinsic that starts with those arguments."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        count = index.type(count) if isinstance(count, int) else count
        with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
            for end in (index, builder.add(index, builder.sub(count, count.type(1)))):
                cgutils.do_boundscheck(context, builder, end, array.nitems)
    return builder.gep(array.data, [index])


def _vector_address(context: Any, builder: Any, signature: Any, values: Any, vector: Vector) -> Any:
    pointer = address(context, builder, signature, values, vector.lanes)
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


def _lanewise(kinds: Sequence[Any], emit: Callable[..., Any]) -> Any:
    """Signature and code of an operation on vectors of one type, among which scalars may stand."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    if len(vectors) != 1:
        return None
    vector = vectors.pop()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(_widen(context, builder, value, kind, vector) for value, kind in pairs))

    return vector(*kinds), generate


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            found = _lanewise(kinds, emit)
            return found and found[0]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(signature.args, emit)[1](context, builder, signature, values)

    for kinds in [(Vector,)] if arity == 1 else [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]:
        lower_builtin(function, *kinds)(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(
            getattr(operator, _prefix + _name),
            2,
            lambda builder, _, a, b, name=_instruction: getattr(builder, name)(a, b, flags=_FLAGS),
        )
_define(abs, 1, lambda builder, vector, a: _call(builder, "fabs", vector, a))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array.flat[index : index + lanes]`; `lanes` is a compile-time constant."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, values, vector), align=1)

    return vector(array, index, lanes), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """`array.flat[index : index + lanes] = vector`."""
    if not isinstance(vector, Vector) or vector.dtype != array.dtype:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _vector_address(context, builder, signature, values, vector), align=1)
        return context.get_dummy_value()

    return types.none(array, index, vector), generate


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, lanes: Any) -> Any:
    """A vector with the float `value` in every lane, of the value's own precision."""
    if not isinstance(lanes, types.IntegerLiteral) or not isinstance(value, types.Float):
        return None
    vector = Vector(value, lanes.literal_value)
    return vector(value, lanes), lambda context, builder, _, values: _widen(context, builder, values[0], value, vector)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    """The square root of each lane."""
    return _lanewise([a], lambda builder, vector, x: _call(builder, "sqrt", vector, x))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of each pair of lanes."""
    return _lanewise([a, b], lambda builder, _, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller of each pair of lanes."""
    return _lanewise([a, b], lambda builder, _, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))


@intrinsic
def where_greater(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """`np.where(a > b, yes, no)`."""
    return _lanewise(
        [a, b, yes, no], lambda builder, _, x, y, p, q: builder.select(builder.fcmp_ordered(">", x, y), p, q)
    )


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, half = values[0], vector.lanes // 2
        while half:
            low, high = (_pick(builder, value, value, range(start, start + half)) for start in (0, half))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, _INT(0))

    return vector.dtype(vector), generate


def shuffle(choose: Callable[[int], Sequence[int]]) -> Any:
    """Make the function `f(a, b)` that returns the lanes `choose(lanes)` of a and b laid end to end."""

    @intrinsic
    def shuffled(_: Any, a: Any, b: Any) -> Any:
        lanes = choose(a.lanes)
        signature = Vector(a.dtype, len(lanes))(a, b)
        return signature, lambda context, builder, _, values: _pick(builder, values[0], values[1], lanes)

    return shuffled


evens = shuffle(lambda n: range(0, 2 * n, 2))
odds = shuffle(lambda n: range(1, 2 * n, 2))
zip_low = shuffle(lambda n: [i // 2 + n * (i % 2) for i in range(n)])
zip_high = shuffle(lambda n: [(n + i) // 2 + n * (i % 2) for i in range(n)])
