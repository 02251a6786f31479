"""Teaches Numba `fortran.call`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mimo_gibbs.kernels import fortran
from mimo_gibbs.kernels.lowering.define import define


@define(fortran.call, lambda address, arguments: types.none, types.Integer, types.BaseTuple)
def _call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    def reference(value: Any, kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            value = context.cast(builder, value, kind, types.int64)
        return cgutils.alloca_once_value(builder, value)

    values = cgutils.unpack_tuple(builder, args[1])
    references = list(map(reference, values, signature.args[1]))
    shape = ir.FunctionType(ir.VoidType(), [each.type for each in references])
    builder.call(builder.inttoptr(args[0], shape.as_pointer()), references)
    return context.get_dummy_value()
