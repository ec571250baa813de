"""Writes one function in LLVM's language. A value is one figure, or a vector with a lane for each of 8 policies."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from workbench.engine.compiled.symbolic import LOGIC, TESTS, Symbol

LANES = 8
FLOAT, TEST, WHOLE, INDEX, POINTER = "double", "i1", "i64", "i32", "ptr"

_SUFFIXES = {FLOAT: "f64", WHOLE: "i64", INDEX: "i32"}
_ARITHMETIC = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div", "fmod": "rem"}
_FLOAT_TESTS = dict(zip(TESTS, ("olt", "ole", "ogt", "oge", "oeq", "une"), strict=True))
_WHOLE_TESTS = dict(zip(TESTS, ("slt", "sle", "sgt", "sge", "eq", "ne"), strict=True))
_INTRINSICS = {"absolute": "fabs", "power": "pow", "multiply_add": "fmuladd"}
_OF_C_LIBRARY = ("log1p", "expm1")  # LLVM has no vector form of these


class Value(Symbol):
    def __init__(self, code: "Code", name: str, kind: str, *, is_vector: bool = False) -> None:
        self.code, self.name, self.kind, self.is_vector = code, name, kind, is_vector
        self.type = f"<{LANES} x {kind}>" if is_vector else kind

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def operation(self, name: str, *operands: Any) -> Any:
        return self.code.operation(name, *operands)


class Variable:
    """A value that a loop or a branch can change."""

    def __init__(self, first: Value) -> None:
        self.code, self.first, self.place = first.code, first, first.code.reserve(first.type)
        self.set(first)

    def get(self) -> Any:
        return self.code.write(f"load {self.first.type}, ptr {self.place}", self.first.kind, self.first.is_vector)

    def set(self, value: Any) -> None:
        self.code.lines.append(
            f"store {self.code.cast(value, self.first.kind, self.first.is_vector)}, ptr {self.place}"
        )


class Code:
    def __init__(self, *kinds: str) -> None:
        self.arguments: list[Any] = [Value(self, f"%a{number}", kind) for number, kind in enumerate(kinds)]
        self.lines: list[str] = []
        self._reserved: list[str] = []
        self._declared: dict[str, None] = {}
        self._loop_ends: list[str] = []
        self._subroutines: dict[tuple[object, str], tuple[str, str]] = {}  # the name and the text of each

    def text(self) -> str:
        """The function is called `run`."""
        subroutines = (text for _, text in self._subroutines.values())
        return "\n".join((*self._declared, *subroutines, self._definition("void @run", "void")))

    def _definition(self, head: str, result: str) -> str:
        head = f'define {head}({", ".join(map(str, self.arguments))}) nounwind "min-legal-vector-width"="512" {{'
        return "\n".join((head, *self._reserved, *self.lines, f"ret {result}", "}"))

    def subroutine(self, function: Callable[[Any], Any], value: Value) -> Any:
        """Calls a long function, which is written out only once. The time to compile grows faster than the code."""
        if (function, value.type) not in self._subroutines:
            own, name = Code(), f"{value.type} @part{len(self._subroutines)}"
            own.arguments, own._declared = [Value(own, "%a0", value.kind, is_vector=value.is_vector)], self._declared
            result = str(function(own.arguments[0]))
            self._subroutines[function, value.type] = name, own._definition(f"internal {name}", result)
        return self.write(f"call {self._subroutines[function, value.type][0]}({value})", value.kind, value.is_vector)

    def write(self, instruction: str, kind: str, is_vector: bool = False) -> Any:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return Value(self, f"%v{len(self.lines) - 1}", kind, is_vector=is_vector)

    def reserve(self, type_: str) -> str:
        self._reserved.append(f"%r{len(self._reserved)} = alloca {type_}")
        return f"%r{len(self._reserved) - 1}"

    def constant(self, number: float, kind: str = FLOAT, is_vector: bool = False) -> Any:
        text = "0x" + struct.pack(">d", number).hex() if kind == FLOAT else str(int(number))
        return Value(self, f"splat ({kind} {text})" if is_vector else text, kind, is_vector=is_vector)

    def lane_numbers(self) -> Any:
        return Value(self, f"<{', '.join(f'{WHOLE} {lane}' for lane in range(LANES))}>", WHOLE, is_vector=True)

    def cast(self, value: Any, kind: str, is_vector: bool | None = None) -> Any:
        if not isinstance(value, Value):
            return self.constant(bool(value) if kind == TEST else value, kind, bool(is_vector))
        if value.kind != kind and kind == TEST:
            value = value != 0
        elif value.kind == TEST != kind:
            value = self.operation("where", value, self.constant(1, kind), 0)
        elif value.kind != kind:
            how = {FLOAT: "sitofp", POINTER: "inttoptr", WHOLE: "fptosi" if value.kind == FLOAT else "sext"}[kind]
            to = Value(self, "", kind, is_vector=value.is_vector)
            value = self.write(f"{how} {value} to {to.type}", kind, value.is_vector)
        if is_vector and not value.is_vector:
            vector = f"<{LANES} x {kind}>"
            one = self.write(f"insertelement {vector} poison, {value}, i64 0", kind, True)
            return self.write(f"shufflevector {one}, {vector} poison, <{LANES} x i32> zeroinitializer", kind, True)
        return value

    def operation(self, name: str, *operands: Any) -> Any:
        """One of numpy's functions, by its name."""
        is_vector = any(isinstance(operand, Value) and operand.is_vector for operand in operands)
        test, operands = (self.cast(operands[0], TEST), operands[1:]) if name == "where" else (None, operands)
        kinds = {_kind_of(operand) for operand in operands} - {None}
        is_logic = name in LOGIC or (name == "where" and kinds == {TEST})
        kind = TEST if is_logic else str(kinds.pop()) if kinds in ({WHOLE}, {INDEX}) else FLOAT
        first, *others = (self.cast(operand, kind, is_vector) for operand in operands)
        pair, prefix = f"{first}, {others[0].name if others else ''}", "f" if kind == FLOAT else ""
        if name == "where":
            return self.write(f"select {test}, {first}, {others[0]}", kind, is_vector)
        if name in TESTS:
            how = f"fcmp {_FLOAT_TESTS[name]}" if kind == FLOAT else f"icmp {_WHOLE_TESTS[name]}"
            return self.write(f"{how} {pair}", TEST, is_vector)
        if name in _ARITHMETIC:
            signed = "s" if name in ("divide", "fmod") else ""
            return self.write(f"{prefix or signed}{_ARITHMETIC[name]} {pair}", kind, is_vector)
        if name == "logical_not":
            return self.write(f"xor {first}, {self.constant(1, TEST, is_vector).name}", TEST, is_vector)
        if name in LOGIC:
            return self.write(f"{name.removeprefix('logical_')} {pair}", TEST, is_vector)
        if name in ("maximum", "minimum"):  # a NaN passes through only as the second
            return self.operation(
                "where", first > others[0] if name == "maximum" else first < others[0], first, *others
            )
        if name == "negative":
            return self.write(f"fneg {first}", FLOAT, is_vector)
        if name == "exp":  # some C libraries go wrong far beyond the range of a float, as at the force of certain death
            first = self.operation("minimum", 800.0, self.operation("maximum", -800.0, first))
        if name in _OF_C_LIBRARY:
            return self._lane_by_lane(name, first)
        return self._call(f"llvm.{_INTRINSICS.get(name, name)}.{_suffix(first)}", first, [first, *others])

    def _call(self, function: str, like: Value, operands: Sequence[Value]) -> Any:
        result = like.type
        self._declared[f"declare {result} @{function}({', '.join(operand.type for operand in operands)})"] = None
        call = f"call {result} @{function}({', '.join(map(str, operands))})"
        return self.write(call, like.kind, like.is_vector)

    def _lane_by_lane(self, function: str, value: Value) -> Any:
        if not value.is_vector:
            return self._call(function, value, [value])
        result = value
        for lane in range(LANES):
            one = self._lane_by_lane(function, self.write(f"extractelement {value}, i64 {lane}", FLOAT))
            result = self.write(f"insertelement {result}, {one}, i64 {lane}", FLOAT, True)
        return result

    def call_address(self, address: Value, *operands: Value) -> None:
        self.lines.append(f"call void {address.name}({', '.join(map(str, operands))})")

    def any(self, mask: Value) -> Any:
        bits = self.write(f"bitcast {mask} to i{LANES}", f"i{LANES}")
        return self.write(f"icmp ne {bits}, 0", TEST)

    def address(self, base: Value, place: Any, kind: str = FLOAT) -> Any:
        """A vector of places gives a vector of addresses."""
        place = place if isinstance(place, Value) else self.constant(place, WHOLE)
        return self.write(f"getelementptr inbounds {kind}, {base}, {place}", POINTER, place.is_vector)

    def load(self, base: Value, place: Any, kind: str = FLOAT, *, is_vector: bool = False) -> Any:
        """With `is_vector`, the figures from one place on. With a vector of places, the figure at each."""
        address = self.address(base, place, kind)
        like = Value(self, "poison", kind, is_vector=is_vector or address.is_vector)
        if not address.is_vector:
            return self.write(f"load {like.type}, {address}, align 4", kind, is_vector)
        operands = [address, self.constant(4, INDEX), self.constant(1, TEST, True), like]
        return self._call(f"llvm.masked.gather.{_suffix(like)}.v{LANES}p0", like, operands)

    def store(self, value: Any, base: Value, place: Any) -> None:
        self.lines.append(f"store {value}, {self.address(base, place, value.kind)}, align 4")

    def _label(self, label: str) -> None:
        self.lines += [f"br label %{label}", f"{label}:"]

    @contextmanager
    def only_if(self, test: Value) -> Iterator[None]:
        label = f"if{len(self.lines)}"
        self.lines += [f"br {test}, label %{label}, label %{label}.end", f"{label}:"]
        yield
        self._label(f"{label}.end")

    def leave_unless(self, test: Value) -> None:
        """Ends the innermost loop."""
        label = f"on{len(self.lines)}"
        self.lines += [f"br {test}, label %{label}, label %{self._loop_ends[-1]}", f"{label}:"]

    @contextmanager
    def loop(self, start: Any, stop: Any, *, backwards: bool = False) -> Iterator[Any]:
        """Over the whole numbers from `start` up to `stop`, which is left out."""
        counter = Variable(self.cast(stop - 1 if backwards else start, WHOLE))
        self._label(label := f"loop{len(self.lines)}")
        self._loop_ends.append(f"{label}.end")
        number = counter.get()
        self.leave_unless(number >= start if backwards else number < stop)
        yield number
        counter.set(number + (-1 if backwards else 1))
        self.lines += [f"br label %{label}", f"{self._loop_ends.pop()}:"]


def _kind_of(operand: Any) -> str | None:
    """A whole number takes the kind of the other operands."""
    if isinstance(operand, Value):
        return operand.kind
    return None if type(operand) is int else TEST if isinstance(operand, bool) else FLOAT


def _suffix(value: Value) -> str:
    return f"v{LANES}{_SUFFIXES[value.kind]}" if value.is_vector else _SUFFIXES[value.kind]
