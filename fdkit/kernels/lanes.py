"""Vector arithmetic for kernels: a value that holds eight real or complex numbers.

LLVM does not vectorise loops as short as eight antennas by itself. With these types a kernel
says `a * b + c` for eight antennas at once, and LLVM emits whatever the processor has
(AVX-512, AVX2, NEON). Plain numbers mix freely with lanes.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from fdkit.kernels.jit import INNER

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    """numba's type for real or complex lanes."""


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, _PAIR if lanes == _COMPLEX else _VECTOR)


_REAL, _COMPLEX = LanesType("real_lanes"), LanesType("complex_lanes")


class _Parts(NamedTuple):
    """An operand while code is generated. Real values have no imaginary part."""

    re: Any
    im: Any = None


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    def repeat(number: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    if kind == _REAL:
        return _Parts(value)
    if kind == _COMPLEX:
        return _Parts(*cgutils.unpack_tuple(builder, value, 2))
    if isinstance(kind, types.Complex):
        return _Parts(*map(repeat, cgutils.unpack_tuple(builder, value, 2)))
    return _Parts(repeat(context.cast(builder, value, kind, types.float64)))


def _pack(builder: Any, parts: _Parts) -> Any:
    return parts.re if parts.im is None else cgutils.make_anonymous_struct(builder, parts)


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def _lanewise(emit: Callable[..., _Parts], *kinds: Any, real: bool = False) -> Any:
    """The signature and code generator of an operation that works lane by lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = [_unpack(context, builder, *pair) for pair in zip(kinds, values, strict=True)]
        return _pack(builder, emit(builder, *operands))

    is_complex = any(kind == _COMPLEX or isinstance(kind, types.Complex) for kind in kinds)
    return (_COMPLEX if is_complex and not real else _REAL)(*kinds), generate


def _multiply_add(builder: Any, a: _Parts, b: _Parts, c: _Parts) -> _Parts:
    re, im = _llvm(builder, "fmuladd", a.re, b.re, c.re), c.im
    if a.im is not None and b.im is not None:
        re = _llvm(builder, "fmuladd", builder.fneg(a.im), b.im, re)
    for left, right in ((a.re, b.im), (a.im, b.re)):
        if left is not None and right is not None:
            im = _llvm(builder, "fmuladd", left, right, _ADDS_NOTHING if im is None else im)
    return _Parts(re, im)


_ADDS_NOTHING = _VECTOR([-0.0] * WIDTH)  # LLVM folds x + (−0) away, but not x + 0


def _overload(operations: list[Any], emit: Callable[..., _Parts]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(emit, a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        if isinstance(a, LanesType) or isinstance(b, LanesType):
            return lambda a, b: apply(a, b)

    for operation in operations:
        overload(operation, jit_options=INNER | {"forceinline": True})(choose)


def _plus_times(sign: float) -> Callable[..., _Parts]:
    return lambda builder, a, b: _multiply_add(builder, _Parts(_VECTOR([sign] * WIDTH)), b, a)


_overload([operator.add, operator.iadd], _plus_times(1.0))
_overload([operator.sub, operator.isub], _plus_times(-1.0))
_overload(
    [operator.mul, operator.imul],
    lambda builder, a, b: _multiply_add(builder, a, b, _Parts(_ADDS_NOTHING)),
)
_overload(  # by a real divisor
    [operator.truediv],
    lambda builder, a, b: _Parts(*(builder.fdiv(part, b.re) for part in a if part is not None)),
)


@intrinsic
def fill(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(lambda _, a: a, number)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c in fused steps."""
    return _lanewise(_multiply_add, a, b, c)


@intrinsic
def conj(_: Any, a: Any) -> Any:
    """The conjugate of complex lanes."""
    return _lanewise(lambda builder, a: _Parts(a.re, builder.fneg(a.im)), a)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """Re(a*·b) of complex lanes; dot(a, a) is |a|²."""

    def emit(builder: Any, a: _Parts, b: _Parts) -> _Parts:
        return _Parts(_llvm(builder, "fmuladd", a.re, b.re, builder.fmul(a.im, b.im)))

    return _lanewise(emit, a, b, real=True)


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    """|a| of real lanes."""
    return _lanewise(lambda builder, a: _Parts(_llvm(builder, "fabs", a.re)), a)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    """√a of real lanes."""
    return _lanewise(lambda builder, a: _Parts(_llvm(builder, "sqrt", a.re)), a)


@intrinsic
def log2(_: Any, a: Any) -> Any:
    """log2 a of real lanes."""
    return _lanewise(lambda builder, a: _Parts(_llvm(builder, "log2", a.re)), a)


@intrinsic
def at_least(_: Any, a: Any, b: Any) -> Any:
    """max(a, b) of real lanes."""
    return _lanewise(lambda builder, a, b: _Parts(_llvm(builder, "maxnum", a.re, b.re)), a, b)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum over the lanes, as a plain number."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def fold(vector: Any) -> Any:
            for shift in (4, 2, 1):
                order = ir.VectorType(_INDEX, WIDTH)([lane ^ shift for lane in range(WIDTH)])
                vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, order))
            return builder.extract_element(vector, _INDEX(0))

        parts = _unpack(context, builder, a, values[0])
        return _pack(builder, _Parts(*(fold(part) for part in parts if part is not None)))

    return (types.complex128 if a == _COMPLEX else types.float64)(a), generate


def _addresses(context: Any, builder: Any, signature: Any, values: Any, item: Any) -> list[Any]:
    """Where `array[index]` lies: one address, or two in a matrix of planes (see `planes`)."""
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    index = [values[1]] if kind.ndim == 1 else cgutils.unpack_tuple(builder, values[1])
    kinds = [index_kind] if kind.ndim == 1 else index_kind
    index = [context.cast(builder, *pair, types.intp) for pair in zip(index, kinds, strict=True)]
    planes = [[index[0], cgutils.intp_t(plane), index[-1]] for plane in (0, 1)]
    places = planes if kind.ndim == 3 else [index]
    pointers = [cgutils.get_item_pointer(context, builder, kind, array, at) for at in places]
    return [builder.bitcast(pointer, item.as_pointer()) for pointer in pointers]


def _reader(item: Any) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values, item)
        return _pack(builder, _Parts(*(builder.load(at, align=8, typ=item) for at in addresses)))

    return generate


def _writer(item: Any) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values, item)
        parts = cgutils.unpack_tuple(builder, values[2], 2) if len(addresses) == 2 else [values[2]]
        for part, address in zip(parts, addresses, strict=True):
            builder.store(part, address, align=8)
        return context.get_dummy_value()

    return generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Eight numbers from `index` on, along the last axis. Complex from a matrix of planes."""
    return (_COMPLEX if array.ndim == 3 else _REAL)(array, index), _reader(_VECTOR)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`."""
    return types.none(array, index, _COMPLEX if array.ndim == 3 else _REAL), _writer(_VECTOR)


@intrinsic
def get(_: Any, planes: Any, index: Any) -> Any:
    """One complex entry (column, row) of a matrix of planes."""
    return types.complex128(planes, index), _reader(ir.DoubleType())


@intrinsic
def put(_: Any, planes: Any, index: Any, value: Any) -> Any:
    """The inverse of `get`."""
    return types.none(planes, index, types.complex128), _writer(ir.DoubleType())
