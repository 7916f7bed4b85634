"""The decorators that compile a function with Numba.

Called from Python, such a function is a *kernel*: it becomes machine code, and is cached on disk. Called from compiled
code it is a *step*, which may take and return lanes, and becomes part of each kernel that calls it.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from irs_env._compiled.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, rounding depends on which kernels were compiled first and which came from the cache.
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _StepLibrary(JITCodeLibrary):
    """Numba would optimise each step and make machine code of it, and then do both again in every caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        return super().compile_extra(function)


class _Step(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile the step again for each constant that it is given."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        """Callers look a function up by its entry point. A step has none, so any object stands for it."""
        compiled = self.overloads[compiled.signature.args] = compiled._replace(entry_point=object())
        self.targetctx.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])


class _Kernel(CPUDispatcher):
    step: _Step
    _cache: Cache

    @property
    def _numba_type_(self) -> types.Type:
        """What compiled code takes it for."""
        return types.Dispatcher(self.step)

    def compile(self, signature: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects that live until it ends.
        try:
            with self._cache.turn(signature):
                return super().compile(signature)
        finally:
            if collecting:
                gc.enable()


def _step(function: Callable[..., Any], *, allocates: bool) -> _Step:
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": allocates}
    return _Step(function, targetoptions=options, pipeline_class=_StepCompiler)


def _kernel(function: Function, *, allocates: bool) -> Function:
    kernel: Any = _Kernel(function, targetoptions=_OPTIONS | {"nogil": True, "_nrt": allocates})
    kernel.step = _step(function, allocates=allocates)
    kernel._cache = Cache(kernel.step)
    return cast(Function, kernel)


def jit(function: Function) -> Function:
    """Compile a function that makes or returns arrays."""
    return _kernel(function, allocates=True)


def jit_borrowing(function: Function) -> Function:
    """Compile a function that only borrows its arguments' arrays. It counts no references, which is much faster."""
    return _kernel(function, allocates=False)


def jit_formula(function: Function) -> Function:
    """Let compiled code call a formula that Python runs as it is, on NumPy's arrays or torch's."""
    step = _step(function, allocates=False)
    vars(function).update(step=step, _numba_type_=types.Dispatcher(step))
    return function
