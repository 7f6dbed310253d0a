"""A shorter way through Numba's compiler.

Numba optimizes each function, links it into its callers, optimizes it there again, and emits machine code
at every level. Here an inner function stays LLVM IR, and all that work is done once, for the entry.
This rests on private parts of Numba, so `compiler.py` tries it before it trusts it.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult
from numba.core.compiler_machinery import PassManager
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

# Left out are Numba's passes for closures, `with`, array expressions, unrolled tuples and reference counts.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Fragment(JITCodeLibrary):
    """The IR of one function, and the list of what it calls."""

    def add_ir_module(self, module: ir.Module) -> None:
        # LLVM's own choice would copy long functions into many callers, which costs time and gains none.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def add_llvm_module(self, module: llvm.ModuleRef) -> None:
        if any(True for _ in self._final_module.functions):
            super().add_llvm_module(module)
        else:  # Linking it into an empty module would take as long as parsing it.
            self._optimize_functions(module)
            self._final_module: llvm.ModuleRef = module

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        # Numba keeps every variable in memory. Undoing that now saves doing it for each inlined copy.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        _run_once(passes, module, self._codegen._pass_builder())

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        if library is not rtsys.library:  # nothing here allocates
            super().add_linking_library(library)

    def finalize(self) -> None:
        self._finalized = True


class _Whole(_Fragment):
    """An entry and all that it calls, as machine code."""

    def finalize(self) -> None:
        module = self._final_module
        exported = {each.name for each in (*module.functions, *module.global_variables) if _is_exported(each)}
        callees = list(dict.fromkeys(self._linking_libraries))
        for library in callees:
            if isinstance(library, _Fragment):
                module.link_in(library._final_module, preserve=True)
                callees += dict.fromkeys(each for each in library._linking_libraries if each not in callees)
        # Numba's own helpers come last, because only the parts that are already called get linked.
        for library in callees:
            if not isinstance(library, _Fragment):
                module.link_in(library._get_module_for_linking(), preserve=True)
        # Private names cannot clash with those of other cached code, and leave LLVM free to drop or reshape.
        for each in (*module.functions, *module.global_variables):
            if not each.is_declaration and each.name not in exported:
                each.linkage = "internal"
        builder = self._codegen._pass_builder(opt=2)
        _run_once(builder.getModulePassManager(), module, builder)
        self._finalize_final_module()
        # Numba stores this module beside the machine code, and loads it only to learn the names.
        self._shared_module = llvm.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in exported))


class _Detached(_Whole):
    """The same as an object file. Numba's execution engine never sees it, since that frees nothing."""

    def _finalize_final_module(self) -> None:
        self._compiled_object = self._codegen._tm.emit_object(self._final_module)
        self._finalized = True


def _run_once(passes: llvm.ModulePassManager, module: llvm.ModuleRef, builder: llvm.PassBuilder) -> None:
    passes.run(module, builder)
    # llvmlite would never free them: its class inherits an empty `_dispose` in front of this one.
    llvm.newpassmanagers.NewPassManager._dispose(passes)
    passes.detach()


def _is_exported(value: llvm.ValueRef) -> bool:
    return not value.is_declaration and value.linkage != llvm.Linkage.internal


class _RememberingTypes:
    """Numba's typing context, which would try every template of an operator anew at each use."""

    _signatures: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *arguments, *dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._signatures[key]


class _EntryCompiler(CompilerBase):
    library_class = _Whole

    def define_pipelines(self) -> list[PassManager]:
        state: Any = self.state
        state.typingctx = _RememberingTypes(state.typingctx)
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = PassManager("hig_sym")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]


class _InnerCompiler(_EntryCompiler):
    library_class = _Fragment

    def define_pipelines(self) -> list[PassManager]:
        self.state.flags.no_compile = True
        return super().define_pipelines()


class _DetachedCompiler(_InnerCompiler):
    library_class = _Detached


class _InnerDispatcher(CPUDispatcher):
    def add_overload(self, result: CompileResult) -> None:
        # There is no machine code. Numba needs the entry point only as a key, to find the IR by.
        result = result._replace(entry_point=result.fndesc)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the function again for each literal integer that it is called with.
        return super().get_call_template(tuple(map(unliteral, args)), kws)


def entry_dispatcher(function: Callable[..., Any], **options: Any) -> CPUDispatcher:
    return CPUDispatcher(function, targetoptions=options, pipeline_class=_EntryCompiler)


def inner_dispatcher(function: Callable[..., Any], **options: Any) -> CPUDispatcher:
    return _InnerDispatcher(function, targetoptions=options, pipeline_class=_InnerCompiler)


def detached_dispatcher(function: Callable[..., Any], **options: Any) -> CPUDispatcher:
    return _InnerDispatcher(function, targetoptions=options, pipeline_class=_DetachedCompiler)
