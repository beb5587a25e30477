"""Arithmetic that writes machine code. Each operation on a `Value` becomes one instruction for a vector of lanes.

A function that is written with these runs once, when it is compiled. Python's own loops and conditions are then
unrolled, and those of `Code` become loops and conditions of the compiled routine. That takes a sixth of numba's
time, which matters for code that every new formula needs, and it does not leave the width of the vectors to chance.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from llvmlite import ir

DOUBLE, SINGLE, INTEGER = ir.DoubleType(), ir.FloatType(), ir.IntType(64)
_FUSED = ("contract",)  # as in `jit.OPTIONS`


def _in_lanes(element: Any, width: int) -> Any:
    return element if width == 1 else ir.VectorType(element, width)


@dataclass(frozen=True, eq=False)
class Value:
    """Floats, integers or truth values: one, or one for each lane. Python's numbers mix with it freely."""

    builder: Any
    raw: Any

    @property
    def width(self) -> int:
        return int(getattr(self.raw.type, "count", 1))

    @property
    def element(self) -> Any:
        return getattr(self.raw.type, "element", self.raw.type)

    @property
    def _is_float(self) -> bool:
        return not isinstance(self.element, ir.IntType)

    def like(self, other: "Operand") -> "Value":
        """The other, with this one's type and lanes."""
        if not isinstance(other, Value):
            number = float(other) if self._is_float else int(other)
            return self._made(ir.Constant(self.raw.type, number if self.width == 1 else [number] * self.width))
        other = other.to(self.element)
        if other.width == self.width:
            return other
        first = self.builder.insert_element(ir.Constant(self.raw.type, None), other.raw, INTEGER(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self.width), None)
        return self._made(self.builder.shuffle_vector(first, first, everywhere))

    def to(self, element: Any) -> "Value":
        """The same number, in another type."""
        if element == self.element:
            return self
        if isinstance(element, ir.IntType):
            convert = self.builder.fptosi
        elif self._is_float:
            convert = self.builder.fpext if element == DOUBLE else self.builder.fptrunc
        else:
            convert = self.builder.sitofp
        return self._made(convert(self.raw, _in_lanes(element, self.width)))

    def reinterpreted(self) -> "Value":
        """The bits of a float as an integer, or the reverse."""
        pairs = {DOUBLE: INTEGER, INTEGER: DOUBLE, SINGLE: ir.IntType(32), ir.IntType(32): SINGLE}
        return self._made(self.builder.bitcast(self.raw, _in_lanes(pairs[self.element], self.width)))

    def _made(self, raw: Any) -> "Value":
        return Value(self.builder, raw)

    def _arithmetic(self, name: str, first: "Operand", second: "Operand") -> "Value":
        first, second = _alike(first, second)
        if first._is_float:
            return self._made(getattr(self.builder, f"f{name}")(first.raw, second.raw, flags=_FUSED))
        return self._made(getattr(self.builder, name)(first.raw, second.raw))

    def _compared(self, sign: str, other: "Operand") -> "Value":
        first, second = _alike(self, other)
        compare = self.builder.fcmp_ordered if first._is_float else self.builder.icmp_signed
        return self._made(compare(sign, first.raw, second.raw))

    def _intrinsic(self, name: str) -> "Value":
        suffix = f"v{self.width}" * (self.width > 1) + self.element.intrinsic_name
        kind = ir.FunctionType(self.raw.type, [self.raw.type])
        function = self.builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", (), kind)
        return self._made(self.builder.call(function, [self.raw]))

    def __add__(self, other: "Operand") -> "Value":
        return self._arithmetic("add", self, other)

    def __sub__(self, other: "Operand") -> "Value":
        return self._arithmetic("sub", self, other)

    def __rsub__(self, other: "Operand") -> "Value":
        return self._arithmetic("sub", other, self)

    def __mul__(self, other: "Operand") -> "Value":
        return self._arithmetic("mul", self, other)

    def __truediv__(self, other: "Operand") -> "Value":
        return self._arithmetic("div", self, other)

    def __rtruediv__(self, other: "Operand") -> "Value":
        return self._arithmetic("div", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Value":
        return self._made(self.builder.fneg(self.raw, flags=_FUSED))

    def __abs__(self) -> "Value":
        return self._intrinsic("fabs")

    def sqrt(self) -> "Value":
        return self._intrinsic("sqrt")

    def __and__(self, other: "Operand") -> "Value":
        return self._arithmetic("and_", self, other)

    def __or__(self, other: "Operand") -> "Value":
        return self._arithmetic("or_", self, other)

    def __xor__(self, other: "Operand") -> "Value":
        return self._arithmetic("xor", self, other)

    def __invert__(self) -> "Value":
        return self._made(self.builder.not_(self.raw))

    def __lshift__(self, places: int) -> "Value":
        return self._arithmetic("shl", self, places)

    def __rshift__(self, places: int) -> "Value":
        return self._arithmetic("lshr", self, places)

    def __lt__(self, other: "Operand") -> "Value":
        return self._compared("<", other)

    def __le__(self, other: "Operand") -> "Value":
        return self._compared("<=", other)

    def __gt__(self, other: "Operand") -> "Value":
        return self._compared(">", other)

    def __ge__(self, other: "Operand") -> "Value":
        return self._compared(">=", other)

    def equals(self, other: "Operand") -> "Value":
        return self._compared("==", other)

    def is_number(self) -> "Value":
        return self.equals(self)

    def any(self) -> "Value":
        """Whether this truth value holds in any lane."""
        return self._made(self.builder.bitcast(self.raw, ir.IntType(self.width)))._compared("!=", 0)

    def __bool__(self) -> bool:
        raise TypeError("this is known only when the routine runs; use `where` or `Code.when`")


Operand = Value | float


def _alike(*operands: Operand) -> list[Value]:
    """In the type of the first that has the most lanes. Floats go before integers."""
    values = (each for each in operands if isinstance(each, Value))
    leader = max(values, key=lambda each: (each.width, each._is_float))
    return [leader.like(each) for each in operands]


def where(condition: Value, if_true: Operand, if_false: Operand) -> Value:
    """At least one of the two choices must be a `Value`."""
    if_true, if_false = _alike(if_true, if_false)
    return Value(condition.builder, condition.builder.select(condition.raw, if_true.raw, if_false.raw))


def lesser(first: Operand, second: Operand) -> Value:
    """The second, if either is NaN."""
    first, second = _alike(first, second)
    return where(first < second, first, second)


def greater(first: Operand, second: Operand) -> Value:
    """The second, if either is NaN."""
    first, second = _alike(first, second)
    return where(first > second, first, second)


@dataclass(frozen=True)
class Memory:
    """An array of doubles. `memory[i]` is `width` neighbouring ones, from number i × `stride` on."""

    builder: Any
    pointer: Any
    width: int = 1
    stride: Value | int = 1
    element: Any = DOUBLE
    """What they are converted to when they are read."""

    def at(self, offset: Value | int, **changes: Any) -> "Memory":
        """The same array from `memory[offset]` on, perhaps seen in another way."""
        index = offset * self.stride
        moved = self.builder.gep(self.pointer, [index.raw if isinstance(index, Value) else INTEGER(index)])
        return replace(self, pointer=moved, **changes)

    def _address(self, index: Value | int) -> Any:
        return self.builder.bitcast(self.at(index).pointer, _in_lanes(DOUBLE, self.width).as_pointer())

    def __getitem__(self, index: Value | int) -> Value:
        return Value(self.builder, self.builder.load(self._address(index), align=8)).to(self.element)

    def __setitem__(self, index: Value | int, value: Operand) -> None:
        stored = Value(self.builder, ir.Constant(_in_lanes(DOUBLE, self.width), None)).like(value)
        self.builder.store(stored.raw, self._address(index), align=8)


class Variable:
    """A value that changes within a loop or a condition of the routine."""

    def __init__(self, first: Value) -> None:
        self._first = first
        with first.builder.goto_entry_block():
            self._place = first.builder.alloca(first.raw.type)
        self.now = first

    @property
    def now(self) -> Value:
        return Value(self._first.builder, self._first.builder.load(self._place))

    @now.setter
    def now(self, value: Operand) -> None:
        self._first.builder.store(self._first.like(value).raw, self._place)


@dataclass(frozen=True)
class Code:
    """The loops and conditions of a routine. The body of each is run once by Python, which writes it down."""

    builder: Any

    def constant(self, number: float, element: Any = DOUBLE, width: int = 1) -> Value:
        return Value(self.builder, ir.Constant(_in_lanes(element, width), None)).like(number)

    def range(self, start: Value | int, stop: Value | int, step: int = 1) -> Iterator[Value]:
        index = Variable(self.constant(0, INTEGER).like(start))
        for go_on_if in self.loop():
            go_on_if(index.now < stop)
            yield index.now
            index.now += step

    def loop(self) -> Iterator[Any]:
        """Repeat the body for as long as the truth value holds that it gives to the function which is yielded."""
        builder = self.builder
        first, after = builder.append_basic_block(), builder.append_basic_block()

        def go_on_if(condition: Value) -> None:
            builder.cbranch(condition.raw, rest := builder.append_basic_block(), after)
            builder.position_at_end(rest)

        builder.branch(first)
        builder.position_at_end(first)
        yield go_on_if
        builder.branch(first)
        builder.position_at_end(after)

    def when(self, condition: Value) -> AbstractContextManager[Any]:
        return self.builder.if_then(condition.raw)

    def choose(self, index: Value, options: Sequence[float]) -> Value:
        chosen = self.constant(options[-1])
        for place, option in enumerate(options[:-1]):
            chosen = where(index.equals(place), option, chosen)
        return chosen
