"""Formulas and intervals as a report shows them."""

import math
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.studies.typesetting import as_mathml, as_plain_text, as_prose

VALUES = {"N": 1.7, "P": 0.6, "mu": 1.1, "N_in": 2.3, "share": 0.9}
FORMULAS = st.recursive(
    st.sampled_from([*VALUES, "2", "0.5", "1e-07"]),
    lambda inner: st.one_of(
        st.builds("({}) {} ({})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("-({})".format, inner),
        st.builds("({})^2".format, inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=8,
)


def read_aloud(element):
    """As a reader would. Only a fraction, a power or a visible bracket holds things together."""
    parts = [read_aloud(child) for child in element]
    match element.tag:
        case "mfrac":
            return f"(({parts[0]}) / ({parts[1]}))"
        case "msup":
            return f"{parts[0]} ** ({parts[1]})"
        case "msub":
            return "_".join(parts)
        case "mspace":
            return "*"
    signs = {"−": "-", "·": "*", "×": "*", "μ": "mu"}
    return " ".join(parts) if parts else signs.get(element.text, element.text)


@given(FORMULAS)
def test_a_typeset_formula_reads_as_the_same_arithmetic(formula):
    def value(text):
        try:
            return eval(text, {"max": max}, VALUES)
        except ZeroDivisionError:
            return math.nan

    shown = read_aloud(ElementTree.fromstring(as_mathml(formula)))
    assert value(shown) == pytest.approx(value(formula.replace("^", "**")), rel=1e-6, nan_ok=True)


def test_an_equation_has_its_derivative_as_a_fraction_and_a_plain_form_for_pasting():
    equation = "dP/dt = (e * g - mu) * P"
    assert ElementTree.fromstring(as_mathml(equation))[0][0].tag == "mfrac"
    assert as_plain_text(equation) == "dP/dt = (e·g − μ)·P"


@pytest.mark.parametrize("interval", ["(0.5–2.0)", "1.5% to 3%", "(-1e-05 to ∞)", "(above 3)", "1.2 ± 0.1"])
def test_an_interval_is_kept_whole_and_the_text_around_it_is_escaped(interval):
    assert as_prose(f"<b> is {interval}.") == f'&lt;b&gt; is <span class="whole">{interval}</span>.'


def test_a_missing_number_is_a_dash():
    assert as_prose(math.nan) == as_prose(None) == "–"
