"""How kernels are compiled and cached."""

import contextlib
import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from fdkit.kernels.disk import KernelCache
from fdkit.support.version import KERNEL_DIGEST

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) is off: at M = 8 it would cost more
# than the arithmetic. Infinities keep their meaning, which full fastmath would not allow.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}, "nogil": True}


class _LinkOnlyLibrary(JITCodeLibrary):
    """LLVM code that only other kernels call. The outermost one optimises and emits it, once."""

    codegen: Any = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _OutermostLibrary(JITCodeLibrary):
    """Optimised in one pass, but for the wrapper that unpacks Python's arguments."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if "cpython" in function.name:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        # The loops are short and vectorised by hand, so these only add code and slow them.
        tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _compiler_with(library_class: Any) -> Any:
    class WithLibrary(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            library = library_class(target.codegen(), "kernel")
            library.enable_object_caching()
            super().__init__(typing, target, library, *others)

    return WithLibrary


INNER = _OPTIONS | {"pipeline_class": _compiler_with(_LinkOnlyLibrary), "no_cfunc_wrapper": True}
"""numba's options for a function as other kernels see it."""


def kernel(function: Function, **options: Any) -> Function:
    """A function for kernels and Python. Python's first call compiles it and keeps it on disk.

    numba watches only the function's own file, and kernels call across files. Its cache is
    named after the function, so a digest of every kernel in the name rules out stale code.
    """
    function.__qualname__ += f"_{KERNEL_DIGEST[:12]}"
    options = INNER | {"pipeline_class": _compiler_with(_OutermostLibrary)} | options
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError):  # no writable folder for the cache
        compiled._cache = KernelCache(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    vars(call)["compiled"] = compiled
    return _for_kernels(call, function, _nrt=options["_nrt"], forceinline=False)


def for_these_types(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of these very types, which it no longer checks.

    Finding the type of a large named tuple takes longer than a small kernel's work.
    """
    return vars(function)["compiled"].compile(tuple(map(numba.typeof, arguments)))


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes its own scratch arrays, and is so brief that its wrapper counts."""
    return kernel(function, _nrt=True, pipeline_class=Compiler)


def helper(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it."""
    return _for_kernels(function, function, forceinline=True)


def _for_kernels(name: Any, function: Callable[..., Any], **options: Any) -> Any:
    """Make `name` stand for `function` inside kernels."""
    name.inner = numba.njit(no_cpython_wrapper=True, **(INNER | options))(function)
    name._numba_type_ = numba.types.Dispatcher(name.inner)
    return name
