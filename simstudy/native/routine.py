"""Compile a function that is written with `vectors`, keep its machine code on disk, and call it."""

import ctypes
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typeconv import Conversion
from numba.core.types import Array, ExternalFunctionPointer
from numba.core.types.misc import CPointer
from numba.extending import lower_cast, models, register_model

from simstudy.native.jit import build_folder, processor
from simstudy.native.shapes import ShapeCheck, check_doubles
from simstudy.native.vectors import DOUBLE, INTEGER, Code, Memory, Value

_DIGEST_SIZE = 32


class _Doubles(CPointer):
    """A routine takes an array as the address of its first number."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        is_plain = isinstance(other, Array) and other.dtype == self.dtype and other.layout == "C"
        return Conversion.safe if is_plain else None


DOUBLES = _Doubles(numba.float64, addrspace=0)
register_model(_Doubles)(models.PointerModel)
_IN_LLVM = {DOUBLES: DOUBLE.as_pointer(), numba.int64: INTEGER, numba.float64: DOUBLE}
_IN_C = {DOUBLES: ctypes.c_void_p, numba.int64: ctypes.c_int64, numba.float64: ctypes.c_double}


@lower_cast(Array, _Doubles)
def _first_number(context: Any, builder: Any, array_type: Any, _: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


def _address_of(routine: "Routine") -> int:
    return routine.build()


def routine_type(*arguments: Any) -> Any:
    """What numba calls a routine with these arguments. Each is DOUBLES, an int64 or a float64."""
    return ExternalFunctionPointer(numba.void(*arguments), get_pointer=_address_of)


def widest_vector() -> int:
    """How many doubles the processor takes at once. One with fewer than 4 is given them in parts."""
    return 8 if "+avx512f" in processor().features else 4


class Routine:
    """Python and numba's code can both call it. Its `name` must settle its code, given this version of simstudy."""

    def __init__(self, name: str, kind: Any, write: Callable[..., None], check: ShapeCheck | None = None) -> None:
        """`write` is given a `Code`, and then the arguments. `check` is given those of a call from Python."""
        self.name, self._write, self._numba_type_, self._check = name, write, kind, check

    def build(self) -> int:
        """Compile now, or load from the disk cache, and return the address."""
        return self._address

    @property
    def family(self) -> str:
        """The kernels of one system end in the same fingerprint."""
        is_there = "_address" in vars(self) or os.access(build_folder() / f"{self.name}.o", os.R_OK)
        return "" if is_there else self.name.rpartition("_")[2]

    def __call__(self, *arguments: Any) -> None:
        for place, (kind, each) in enumerate(zip(self._numba_type_.sig.args, arguments, strict=True), 1):
            if kind == DOUBLES:
                check_doubles(f"argument {place} of {self.name}", each)
        if self._check:
            self._check(*arguments)
        self._for_python(*(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments))

    @cached_property
    def _for_python(self) -> Any:
        return ctypes.CFUNCTYPE(None, *(_IN_C[each] for each in self._numba_type_.sig.args))(self._address)

    @cached_property
    def _address(self) -> int:
        with global_compiler_lock:  # LLVM is shared with numba, and takes one thread at a time
            _engine().add_object_file(llvm.ObjectFileRef.from_data(self._stored() or self._compile()))
            _engine().finalize_object()
            return int(_engine().get_function_address(self.name))

    def _stored(self) -> bytes | None:
        """None if the file is missing, or is not as it was written."""
        with suppress(OSError):
            signed = (build_folder() / f"{self.name}.o").read_bytes()
            if signed == _signed(signed[_DIGEST_SIZE:]):
                return signed[_DIGEST_SIZE:]
        return None

    def _compile(self) -> bytes:
        module = llvm.parse_assembly(str(self._module()))
        machine = _machine()
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
        passes.getModulePassManager().run(module, passes)
        code = bytes(machine.emit_object(module))
        with suppress(OSError):  # without its file, a routine is only not cached
            build_folder().mkdir(parents=True, exist_ok=True)
            draft = build_folder() / f"{self.name}.{os.urandom(8).hex()}.draft"
            draft.write_bytes(_signed(code))
            draft.replace(build_folder() / f"{self.name}.o")  # another process sees the whole file or none
        return code

    def _module(self) -> Any:
        module = ir.Module()
        kinds = self._numba_type_.sig.args
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_IN_LLVM[each] for each in kinds]), self.name)
        function.attributes.add("nounwind")
        builder = ir.IRBuilder(function.append_basic_block())
        builder.branch(body := function.append_basic_block())  # the first block is kept for the variables
        builder.position_at_end(body)
        wrappers = (Memory if each == DOUBLES else Value for each in kinds)
        self._write(Code(builder), *(wrap(builder, each) for wrap, each in zip(wrappers, function.args, strict=True)))
        builder.ret_void()
        return module


def _signed(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # As numba does for its own code.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(*processor(), opt=2, reloc=relocation, codemodel="jitdefault", jit=True)


_machine = cache(_new_machine)


@cache
def _engine() -> Any:
    """It holds the machine code for as long as the process lives."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine())
