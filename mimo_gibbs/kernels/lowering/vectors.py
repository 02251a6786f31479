"""Teaches Numba the operations of `simd`: for each, its type and its LLVM instructions."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from mimo_gibbs.kernels import simd
from mimo_gibbs.kernels.lowering.define import define


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"mimo_gibbs.Vector({dtype})")


class VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, simd.WIDTH))


register_model(VectorType)(VectorModel)
FLOATS = {64: VectorType(types.float64), 32: VectorType(types.float32)}
WORDS = {64: VectorType(types.uint64), 32: VectorType(types.uint32)}
_ZIPS = [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]
_LANES = ir.VectorType(ir.IntType(32), simd.WIDTH)


def _vector_of(row: Any) -> VectorType | None:
    contiguous = isinstance(row, types.Array) and row.ndim == 1 and row.layout == "C"
    return VectorType(row.dtype) if contiguous else None


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, args[0])
    vector = context.get_value_type(_vector_of(signature.args[0]))
    return builder.bitcast(builder.gep(row.data, [args[1]]), vector.as_pointer())


def _broadcast(context: Any, builder: Any, value: Any, source: Any, vector: VectorType) -> Any:
    if isinstance(source, VectorType):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, source, vector.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_LANES, None))


@define(simd.load, lambda row, start: _vector_of(row), types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=4)


@define(
    simd.store,
    lambda row, start, vector: types.none if vector == _vector_of(row) else None,
    *(types.Array, types.Integer, VectorType),
)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


@define(simd.splat, lambda value: FLOATS[value.bitwidth], types.Float)
def _splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _broadcast(context, builder, args[0], signature.args[0], signature.return_type)


@define(simd.total, lambda vector: vector.dtype, VectorType)
def _total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # A fixed tree of additions, so that the rounding is the same on every processor.
    vector = args[0]
    half = simd.WIDTH // 2
    while half:
        partners = ir.Constant(_LANES, [lane ^ half for lane in range(simd.WIDTH)])
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
        half //= 2
    return builder.extract_element(vector, ir.IntType(32)(0))


def _llvm_intrinsic(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.FunctionType(args[0].type, [argument.type for argument in args])
        symbol = f"llvm.{name}.v{simd.WIDTH}f{signature.return_type.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), args)

    return emit


define(simd.sqrt, lambda vector: vector, VectorType)(_llvm_intrinsic("sqrt"))
define(simd.rint, lambda vector: vector, VectorType)(_llvm_intrinsic("rint"))
define(simd.copysign, lambda vector, _: vector, *[VectorType] * 2)(_llvm_intrinsic("copysign"))


def _define_extreme(function: Any, comparison: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        right = _broadcast(context, builder, args[1], signature.args[1], signature.return_type)
        return builder.select(builder.fcmp_ordered(comparison, args[0], right), args[0], right)

    define(function, lambda vector, _: vector, VectorType, VectorType)(emit)
    lower_builtin(function, VectorType, types.Number)(emit)


_define_extreme(simd.maximum, ">")
_define_extreme(simd.minimum, "<")


@define(simd.where_less, lambda left, right, yes, no: no, *[types.Any] * 4)
def _where_less(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    left, right, yes, no = (
        _broadcast(context, builder, value, source, signature.return_type)
        for value, source in zip(args, signature.args, strict=True)
    )
    return builder.select(builder.fcmp_ordered("<", left, right), yes, no)


@define(simd.like, lambda vector, model: model, VectorType, VectorType)
@define(simd.to_double, lambda vector: FLOATS[64], VectorType)
def _convert(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    growth = signature.return_type.dtype.bitwidth - signature.args[0].dtype.bitwidth
    convert = builder.fpext if growth > 0 else builder.fptrunc
    return convert(args[0], context.get_value_type(signature.return_type)) if growth else args[0]


@define(
    simd.four_columns,
    lambda rows, first: types.UniTuple(VectorType(rows.dtype), 4),
    *(types.Array, types.Integer),
)
def _four_columns(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Transpose in squares of 4 by 4, since AVX2 shuffles quickly only within four lanes."""
    kind = signature.args[0]
    rows = context.make_array(kind)(context, builder, args[0])
    four_numbers = ir.VectorType(context.get_value_type(kind.dtype), 4).as_pointer()

    def four_of(row: int) -> Any:
        item = cgutils.get_item_pointer(context, builder, kind, rows, [args[1].type(row), args[1]])
        return builder.load(builder.bitcast(item, four_numbers), align=4)

    def shuffled(one: Any, other: Any, lanes: Iterable[int]) -> Any:
        indices = list(lanes)
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)
        return builder.shuffle_vector(one, other, mask)

    def of_eight_rows(top: int) -> list[Any]:
        vectors = [shuffled(four_of(top + i), four_of(top + i + 4), range(8)) for i in range(4)]
        for _ in range(2):  # a perfect shuffle, log₂ 4 times over
            pairs = zip(vectors[:2], vectors[2:], strict=True)
            vectors = [shuffled(*pair, lanes) for pair in pairs for lanes in _ZIPS]
        return vectors

    halves = zip(of_eight_rows(0), of_eight_rows(8), strict=True)
    columns = [shuffled(*pair, range(simd.WIDTH)) for pair in halves]
    return context.make_tuple(builder, signature.return_type, columns)


def _define_mask(function: Any, comparison: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = builder.fcmp_ordered(comparison, args[0], ir.Constant(args[0].type, None))
        return builder.zext(builder.bitcast(lanes, ir.IntType(simd.WIDTH)), ir.IntType(64))

    define(function, lambda vector: types.int64, VectorType)(emit)


_define_mask(simd.negative_lanes, "<")
_define_mask(simd.nonzero_lanes, "!=")


@define(simd.first_lane, lambda mask: mask, types.Integer)
def _first_lane(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], cgutils.false_bit)


@define(simd.lane_count, lambda mask: mask, types.Integer)
def _lane_count(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.ctpop(args[0])


@define(simd.low_half, lambda words: WORDS[32], VectorType)
def _low_half(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.trunc(args[0], _LANES)


@define(simd.as_words, lambda vector: WORDS[vector.dtype.bitwidth], VectorType)
@define(simd.as_floats, lambda vector: FLOATS[vector.dtype.bitwidth], VectorType)
def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@define(simd.is_set, lambda flag: types.boolean, types.Array)
def _is_set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    flag = context.make_array(signature.args[0])(context, builder, args[0])
    return cgutils.is_not_null(builder, builder.load_atomic(flag.data, "monotonic", align=1))


def _define_operator(name: str, on_floats: str = "", on_words: str = "") -> None:
    def result_type(left: Any, right: Any) -> VectorType | None:
        return next((side for side in (left, right) if isinstance(side, VectorType)), None)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.return_type
        left, right = (
            _broadcast(context, builder, value, source, vector)
            for value, source in zip(args, signature.args, strict=True)
        )
        if isinstance(vector.dtype, types.Float):
            return getattr(builder, on_floats)(left, right, flags=["contract"])
        return getattr(builder, on_words)(left, right)

    for function in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")):
        define(function, result_type, VectorType, VectorType)(emit)
        lower_builtin(function, VectorType, types.Number)(emit)
        lower_builtin(function, types.Number, VectorType)(emit)


_define_operator("add", on_floats="fadd", on_words="add")
_define_operator("mul", on_floats="fmul", on_words="mul")
_define_operator("sub", on_floats="fsub")
_define_operator("truediv", on_floats="fdiv")
_define_operator("xor", on_words="xor")
_define_operator("or", on_words="or_")
_define_operator("and", on_words="and_")
_define_operator("lshift", on_words="shl")
_define_operator("rshift", on_words="lshr")
