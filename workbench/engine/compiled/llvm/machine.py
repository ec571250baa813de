"""Compiles code for this machine's processor, with llvmlite."""

import ctypes
import threading
from functools import cache, lru_cache
from typing import Any

_LOCK = threading.Lock()
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 6)


@cache
def _llvm() -> Any:
    """None if llvmlite is missing or too old, or if the system forbids a program to run code that it has made."""
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except (ImportError, OSError, RuntimeError):
        return None
    return llvm if llvm.llvm_version_info >= (20,) else None


def is_available() -> bool:
    return _llvm() is not None


def processor() -> tuple[str, str]:
    """Its name, and the instructions that it has."""
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM then uses the name
        features = ""
    return _llvm().get_host_cpu_name(), features


class Function:
    """Its code lives as long as it does. A call lets other threads run."""

    def __init__(self, text: str) -> None:
        llvm, (name, features) = _llvm(), processor()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(cpu=name, features=features, opt=1, jit=True)
        module = llvm.parse_assembly(text, context=llvm.create_context())
        module.triple, module.data_layout = target.triple, str(machine.target_data)
        # The graph has already shared and hoisted what it can, so a few quick passes do as well as them all.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(0)))
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("run")
        self.call = _SIGNATURE(self.address)


@lru_cache(maxsize=64)
def compiled(text: str) -> Function:
    """Models that differ only in their numbers and tables have the same text, and so share their code."""
    with _LOCK:
        return Function(text)
