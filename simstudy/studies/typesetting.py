"""Formulas as MathML, which browsers typeset without scripts or fonts of ours, and text whose intervals stay whole."""

import ast
import math
import re

from markupsafe import Markup, escape

from simstudy.models.formula import tree_of
from simstudy.util import wording

_LETTERS = ("alpha", "beta", "gamma", "delta", "theta", "lambda", "mu", "sigma", "tau")
_GREEK = dict(zip(_LETTERS, "αβγδθλμστ", strict=True))
_SIGNS = {ast.Add: "+", ast.UAdd: "+", ast.Sub: "−", ast.USub: "−"}
_INDEXED = re.compile(r"([^\W\d_])(?:_(\w+)|(\d+))")
_DERIVATIVE = re.compile(r"d(\w+)/dt")
_THIN_SPACE = '<mspace width="0.17em"/>'


def as_mathml(text: str) -> Markup:
    """A formula, or an equation such as "dN/dt = r * N"."""
    if text == "":
        return Markup()
    sides = "<mo>=</mo>".join(map(_side, str(text).split(" = ")))
    return Markup(f'<math displaystyle="true" alttext="{escape(text)}"><mrow>{sides}</mrow></math>')


def as_plain_text(text: str) -> str:
    """For a paragraph that is to be pasted elsewhere."""
    named = re.sub(r"\w+", lambda word: _GREEK.get(word[0], word[0]), text.replace("**", "^"))
    return re.sub(r" ?\* ?", "·", named).replace(" - ", " − ")


def as_prose(value: object) -> Markup:
    """Any cell or sentence. A number that is missing becomes a dash."""
    if isinstance(value, Markup):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Markup(wording.NOTHING)
    pieces = wording.INTERVAL.split(str(value))
    whole = Markup('<span class="whole">{}</span>')
    return Markup().join(whole.format(each) if index % 2 else each for index, each in enumerate(pieces))


def _side(text: str) -> str:
    if derivative := _DERIVATIVE.fullmatch(text):
        return f"<mfrac><mrow><mi>d</mi>{_name(derivative[1])}</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac>"
    if text.endswith("_next") and text.isidentifier():
        return f"<msub>{_name(text.removesuffix('_next'))}<mtext>next</mtext></msub>"
    return _typeset(tree_of(text))


def _typeset(node: ast.expr) -> str:
    """One element."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return _number(number)
        case ast.Name(id=name):
            return _name(name)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return f"<mfrac>{_typeset(left)}{_typeset(right)}</mfrac>"
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            base = _typeset(left) if isinstance(left, ast.Name | ast.Constant) else _bracketed(_typeset(left))
            return f"<msup>{base}{_typeset(right)}</msup>"
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            first = _typeset(left) if isinstance(left, ast.UnaryOp) else _factor(left)
            second = _factor(right)
            # Numbers and words that stand side by side would run together.
            needs_dot = re.match(r"(<(mrow|msup|mfrac)>)*<mn>", second) or re.search(r"<mi>\w\w", first + second)
            return f"<mrow>{first}{'<mo>·</mo>' if needs_dot else _THIN_SPACE}{second}</mrow>"
        case ast.BinOp(left=left, op=sign, right=right):
            return f"<mrow>{_typeset(left)}<mo>{_SIGNS[type(sign)]}</mo>{_factor(right)}</mrow>"
        case ast.UnaryOp(op=sign, operand=operand):
            return f"<mrow><mo>{_SIGNS[type(sign)]}</mo>{_factor(operand)}</mrow>"
        case ast.Call(func=ast.Name(id="sqrt"), args=[inner]):
            return f"<msqrt>{_typeset(inner)}</msqrt>"
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return f"<mrow>{_name(name)}{_bracketed('<mo>,</mo>'.join(map(_typeset, arguments)))}</mrow>"
    raise ValueError(f"{ast.unparse(node)} is not arithmetic")


def _factor(node: ast.expr) -> str:
    has_sign = isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in _SIGNS
    return _bracketed(_typeset(node)) if has_sign else _typeset(node)


def _bracketed(inner: str) -> str:
    return f"<mrow><mo>(</mo>{inner}<mo>)</mo></mrow>"


def _number(value: float) -> str:
    if value == math.pi:
        return "<mi>π</mi>"
    digits, _, power = f"{value:.12g}".partition("e")
    if not power:
        return f"<mn>{digits}</mn>"
    return _bracketed(f"<mn>{digits}</mn><mo>×</mo><msup><mn>10</mn><mn>{int(power)}</mn></msup>")


def _name(name: str) -> str:
    if indexed := _INDEXED.fullmatch(name):
        return f"<msub><mi>{indexed[1]}</mi><mtext>{indexed[2] or indexed[3]}</mtext></msub>"
    return f"<mi>{escape(_GREEK.get(name, name))}</mi>"
