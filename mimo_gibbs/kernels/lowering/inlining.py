"""A compiler for helpers, which leaves their machine code to the kernels that inline them.

Numba optimises each function and makes machine code of it, and then does both again in every
caller. A helper never runs alone, so that work is lost. This uses Numba's private names. If they
change, helpers are compiled in the usual way.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.compiler import Compiler


class HelperCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        if hasattr(library, "_shared_module") and hasattr(library, "_final_module"):
            library._optimize_final_module = lambda: _keep_for_callers(library)
            self.state.library = library
        return super().define_pipelines()


def _keep_for_callers(library: Any) -> None:
    """Callers get a copy of the code. The library itself keeps only declarations."""
    library._shared_module = library._final_module.clone()
    _set_linkage(library._shared_module, Linkage.linkonce_odr)
    _set_linkage(library._final_module, Linkage.available_externally)


def _set_linkage(module: Any, linkage: Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = linkage
