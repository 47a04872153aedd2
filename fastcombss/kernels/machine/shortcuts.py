"""Numba's compiler, without the work that our code does not need.

    Numba                                          Here
    types ``i + 1`` afresh wherever it stands      once for each set of argument types
    tracks the life of every variable, many times  not in a kernel, which counts no references
    optimises the wrapper that Python calls        leaves it as it is
    makes machine code for every function          only for those that are called

The body of a kernel still goes through all of LLVM's passes: with fewer, some loops stay scalar.
All this happens in subclasses and on copies, so no other library is affected. If any of it
fails, the function is compiled again in Numba's own way, which also words the error better.
"""

import copy
import functools
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import analysis, cgutils, ir_utils, ssa, transforms, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass
from numba.core.lowering import Lower
from numba.core.runtime import rtsys
from numba.extending import models, register_model

from . import boundary

#: Where the functions come from whose signatures are kept. NumPy 1 gives a ufunc no module.
_STANDARD = ("_operator", "builtins", "math", "numpy", None)


class _Function(types.Function):
    """The type of a standard function, which keeps the signatures that it has found."""

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._found: dict[Any, Any] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws:
            return super().get_call_type(context, args, kws)
        numbers = all(isinstance(arg, types.Number) for arg in args)
        args = tuple(map(types.unliteral, args) if numbers else args)
        if args in self._found:
            return self._found[args]
        signature = super().get_call_type(context, args, kws)
        # An ``@overload`` has a key of its own, which depends on the options of its caller.
        if self.get_impl_key(signature) is self.typing_key:
            self._found[args] = signature
        return signature


register_model(_Function)(models.OpaqueModel)
_function = functools.cache(_Function)


@functools.cache
def _remembering(typing_context: Any) -> Any:
    def resolve_value_type(value: Any) -> Any:
        kind = typing_context.resolve_value_type(value)
        is_standard = (
            type(kind) is types.Function and getattr(value, "__module__", None) in _STANDARD
        )
        return _function(kind.templates) if is_standard else kind

    twin = copy.copy(typing_context)
    twin.resolve_value_type = resolve_value_type
    return twin


class _Called(JITCodeLibrary):
    """The code of a function that has a wrapper or an address."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if module.name != "wrapper":
            super()._optimize_functions(module)


class _Copied(JITCodeLibrary):
    """The code of a function that runs only as the copy in each caller, and is optimised there."""

    def _optimize_final_module(self) -> None:
        assert self._shared_module is None  # type: ignore[has-type]
        self._shared_module = module = self._final_module  # type: ignore[has-type]
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        # Numba still stores the address of each function's constants in one of these.
        slots = (str(each) for each in module.global_variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(slots))


class _Lower(Lower):
    """Emits a kernel without Numba's runtime, or notes for a debugger or an error message."""

    def lower(self) -> None:
        super().lower()
        self.library._linking_libraries.remove(rtsys.library)

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            self.lower_inst(statement)
        self.post_block(block)

    def alloca(self, name: str, kind: Any) -> Any:
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))


class _Lowering(typed_passes.NativeLowering):
    lowering_class = _Lower


@register_pass(mutates_CFG=True, analysis_only=False)
class _Kernel(LoweringPass):
    """Those of Numba's passes that plain loops need, without the analyses of lifetimes between."""

    _name = "fastcombss_kernel"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> Any:
        untyped_passes.TranslateByteCode().run_pass(state)
        untyped_passes.FixupArgs().run_pass(state)
        code = state.func_ir
        code.blocks = transforms.canonicalize_cfg(code.blocks)
        if not state.flags.no_rewrites:
            analysis.dead_branch_prune(code, state.args)
        ssa.reconstruct_ssa(code)
        code._definitions = ir_utils.build_definitions(code.blocks)
        typed_passes.NopythonTypeInference().run_pass(state)
        typed_passes.PreLowerStripPhis()._strip_phi_nodes(code)
        code._definitions = ir_utils.build_definitions(code.blocks)
        typed_passes.InlineOverloads().run_pass(state)
        _Lowering().run_pass(state)
        return typed_passes.NoPythonBackend().run_pass(state)


class Pipeline(boundary.Pipeline):
    """The compiler of kernels and glue."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._plain = functools.partial(boundary.Pipeline, *arguments, **options)

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except Exception:
            pass  # and leave this block, so that the next error stands alone
        return self._plain().compile_extra(function)

    def define_pipelines(self) -> Any:
        state, flags = self.state, self.state.flags
        state.typingctx = state.targetctx.typing_context = _remembering(state.typingctx)
        bare = flags.no_cpython_wrapper and flags.no_cfunc_wrapper
        # A bare kernel that is not inlined is called through its address: see ``linking``.
        kind = _Copied if bare and (flags.forceinline or flags.nrt) else _Called
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        if flags.nrt or flags.debuginfo:
            return super().define_pipelines()
        passes = PassManager("kernel")
        passes.add_pass(_Kernel)
        passes.finalize()
        return [passes]
