"""Teaches Numba the operations of `packs`. A pack is one LLVM vector, or two if it is complex."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from mimo_gibbs.kernels import packs
from mimo_gibbs.kernels.lowering.define import define

_FUSE = ["contract"]


class PackType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int, is_complex: bool) -> None:
        self.lanes = lanes
        self.is_complex = is_complex
        self.vector = ir.VectorType(ir.DoubleType(), lanes)
        super().__init__(name=f"mimo_gibbs.Pack({lanes}, {is_complex})")


class PackModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, ir.ArrayType(pack.vector, 2 if pack.is_complex else 1))


register_model(PackType)(PackModel)


class Parts(NamedTuple):
    real: Any
    imaginary: Any = None


def _parts(builder: Any, pack: Any) -> Parts:
    return Parts(*cgutils.unpack_tuple(builder, pack))


def _whole(builder: Any, parts: Parts) -> Any:
    return cgutils.pack_array(builder, [part for part in parts if part is not None])


def _vector(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(numbers[0].type, len(numbers)), ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    shape = ir.FunctionType(kind, [kind] * len(vectors))
    symbol = f"llvm.{name}.v{kind.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), vectors)


def _pack_of(array: Any, lanes: int = 0) -> PackType:
    lanes = lanes or 8 * packs.PACK_BYTES // array.dtype.bitwidth
    return PackType(lanes, isinstance(array.dtype, types.Complex))


@define(packs.packs, lambda room: types.Array(_pack_of(room), room.ndim - 1, "C"), types.Array)
def _packs(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    room = context.make_array(signature.args[0])(context, builder, args[0])
    view = context.make_array(signature.return_type)(context, builder)
    context.populate_array(
        view,
        data=builder.bitcast(room.data, view.data.type),
        shape=cgutils.unpack_tuple(builder, room.shape)[:-1],
        strides=cgutils.unpack_tuple(builder, room.strides)[:-1],
        itemsize=packs.PACK_BYTES,
        meminfo=None,
    )
    return view._getvalue()


@define(
    packs.group_from,
    lambda first, batch: types.UniTuple(types.intp, _pack_of(batch).lanes),
    *(types.Integer, types.Array),
)
def _group_from(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first = args[0]
    batch = context.make_array(signature.args[1])(context, builder, args[1])
    last = builder.sub(builder.extract_value(batch.shape, 0), first.type(1))
    group = []
    for lane in range(signature.return_type.count):
        problem = builder.add(first, first.type(lane))
        group.append(builder.select(builder.icmp_signed("<", problem, last), problem, last))
    return cgutils.pack_array(builder, group)


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[list[Any]]:
    """The addresses of batch[group, *index]: a list of the lanes for each part."""
    kind = signature.args[0]
    batch = context.make_array(kind)(context, builder, args[0])
    index = list(zip(cgutils.unpack_tuple(builder, args[2]), signature.args[2], strict=True))
    starts = []
    for lane, problem in enumerate(cgutils.unpack_tuple(builder, args[1])):
        own_index = [
            builder.extract_value(entry, lane) if isinstance(its_kind, types.BaseTuple) else entry
            for entry, its_kind in index
        ]
        item = cgutils.get_item_pointer(context, builder, kind, batch, [problem, *own_index])
        starts.append(builder.bitcast(item, ir.DoubleType().as_pointer()))
    parts = range(kind.dtype.bitwidth // 64)
    return [[builder.gep(start, [ir.IntType(32)(part)]) for start in starts] for part in parts]


@define(packs.gather, lambda batch, group, index: _pack_of(batch, group.count), *[types.Any] * 3)
def _gather(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    addresses = _addresses(context, builder, signature, args)
    vectors = [_vector(builder, list(map(builder.load, lanes))) for lanes in addresses]
    return _whole(builder, Parts(*vectors))


@define(packs.scatter, lambda batch, group, index, pack: types.none, *[types.Any] * 4)
def _scatter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    addresses = _addresses(context, builder, signature, args)
    for lanes, vector in zip(addresses, _parts(builder, args[3]), strict=False):
        for lane, address in enumerate(lanes):
            builder.store(builder.extract_element(vector, ir.IntType(32)(lane)), address)
    return context.get_dummy_value()


@define(packs.gather_indices, lambda table, group, column: group, *[types.Any] * 3)
def _gather_indices(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, args[0])
    places = ([problem, args[2]] for problem in cgutils.unpack_tuple(builder, args[1]))
    items = (cgutils.get_item_pointer(context, builder, kind, table, place) for place in places)
    return cgutils.pack_array(builder, list(map(builder.load, items)))


@define(packs.add_product, lambda total, left, right: total, *[PackType] * 3)
def _add_product(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    total, left, right = (_parts(builder, pack) for pack in args)
    real = _call(builder, "fmuladd", left.real, right.real, total.real)
    if total.imaginary is None:
        return _whole(builder, Parts(real))
    real = _call(builder, "fmuladd", left.imaginary, right.imaginary, real)
    imaginary = _call(builder, "fmuladd", left.imaginary, right.real, total.imaginary)
    imaginary = _call(builder, "fmuladd", builder.fneg(left.real), right.imaginary, imaginary)
    return _whole(builder, Parts(real, imaginary))


@define(packs.zero_like, lambda pack: pack, PackType)
def _zero_like(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return ir.Constant(args[0].type, None)


@define(packs.conj, lambda pack: pack, PackType)
def _conj(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    real, imaginary = _parts(builder, args[0])
    return _whole(builder, Parts(real, imaginary and builder.fneg(imaginary)))


@define(packs.real, lambda pack: PackType(pack.lanes, False), PackType)
def _real(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _whole(builder, Parts(_parts(builder, args[0]).real))


@define(packs.root, lambda pack: pack, PackType)
def _root(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _whole(builder, Parts(_call(builder, "sqrt", _parts(builder, args[0]).real)))


def _add(builder: Any, left: Parts, right: Parts) -> Parts:
    real = builder.fadd(left.real, right.real, flags=_FUSE)
    if left.imaginary and right.imaginary:
        return Parts(real, builder.fadd(left.imaginary, right.imaginary, flags=_FUSE))
    return Parts(real, left.imaginary or right.imaginary)


def _subtract(builder: Any, left: Parts, right: Parts) -> Parts:
    return _add(builder, left, Parts(*(part and builder.fneg(part) for part in right)))


def _multiply(builder: Any, left: Parts, right: Parts) -> Parts:
    def left_times(factor: Any) -> Parts:
        return Parts(*(part and builder.fmul(part, factor, flags=_FUSE) for part in left))

    if right.imaginary is None:
        return left_times(right.real)
    real, imaginary = left_times(right.imaginary)
    if imaginary is None:
        return Parts(left_times(right.real).real, real)
    return _add(builder, left_times(right.real), Parts(builder.fneg(imaginary), real))


def _divide(builder: Any, left: Parts, right: Parts) -> Parts:
    return Parts(builder.fdiv(left.real, right.real))


def _define_operator(name: str, combine: Callable[[Any, Parts, Parts], Parts]) -> None:
    def result_type(left: Any, right: Any) -> PackType | None:
        sides = [side for side in (left, right) if isinstance(side, PackType)]
        return max(sides, key=lambda side: side.is_complex, default=None)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def operand(value: Any, kind: Any) -> Parts:
            if isinstance(kind, PackType):
                return _parts(builder, value)
            return Parts(_vector(builder, [value] * signature.return_type.lanes))

        left, right = map(operand, args, signature.args)
        return _whole(builder, combine(builder, left, right))

    for function in (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")):
        define(function, result_type, PackType, PackType)(emit)
        lower_builtin(function, PackType, types.Float)(emit)
        lower_builtin(function, types.Float, PackType)(emit)


_define_operator("add", _add)
_define_operator("sub", _subtract)
_define_operator("mul", _multiply)
_define_operator("truediv", _divide)
