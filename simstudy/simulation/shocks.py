"""Process noise for the lanes of a block. Normal numbers drawn one by one would take most of an ensemble's time.

Box and Muller's method makes two normal numbers from the two halves of the digits of one uniform number. Single
precision is ample for a random factor, and its tails reach to six standard deviations.
"""

import math

import numba
from llvmlite import ir

from simstudy.models.solutions.paths import FLOOR
from simstudy.native.elementary import cos, exp, log, sin
from simstudy.native.lanes import LANES, STATE
from simstudy.native.routine import DOUBLES, Routine, routine_type
from simstudy.native.vectors import DOUBLE, SINGLE, Code, Memory, Value, greater

_WIDTH = 8
_HALF_THE_DIGITS = 2.0**26


def _two_normals(uniform: Value) -> tuple[Value, Value]:
    scaled = uniform * _HALF_THE_DIGITS
    whole = scaled.to(ir.IntType(32)).to(DOUBLE)
    radius = abs(2 * log(((whole + 0.5) / _HALF_THE_DIGITS).to(SINGLE))).sqrt()
    angle = ((scaled - whole - 0.5) * math.tau).to(SINGLE)
    return radius * cos(angle), radius * sin(angle)


def _write(
    code: Code, block: Memory, sigmas: Memory, uniforms: Memory, lanes: Value, pairs: Value, time: Value, drag: Value
) -> None:
    for pair in code.range(0, pairs):
        for lane in code.range(0, lanes, _WIDTH):
            states = block.at(STATE + 2 * pair * LANES + lane, width=_WIDTH, stride=LANES)
            own_sigmas = sigmas.at(2 * pair * LANES + lane, width=_WIDTH, stride=LANES, element=SINGLE)
            for state, normal in enumerate(_two_normals(uniforms.at(pair * LANES + lane, width=_WIDTH)[0])):
                size = own_sigmas[state] * time.sqrt()
                states[state] = greater(FLOOR, states[state] * exp(size * (normal - size * drag)))


# shock(block, sigmas, uniforms, lanes, pairs, time, drag) gives the states their noise for that time, two by two.
# The sigmas have a row of lanes for each state, and the uniform numbers one for each pair.
SHOCK = routine_type(DOUBLES, DOUBLES, DOUBLES, numba.int64, numba.int64, numba.float64, numba.float64)
shock = Routine("shock", SHOCK, _write)
