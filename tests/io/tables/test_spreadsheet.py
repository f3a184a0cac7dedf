import re

import pytest
from hypothesis import given, strategies as st

from fdipa_gpu.io.tables.spreadsheet import guard, unguard

FORMULAS = ["=A1", "+1", "-x", "@SUM(A1)", "\t=1", " =1", "\r=1", "＝1", "#N/A", "'tis"]
VALUES = ["007", "1E5", "1e-5", "MAR1", "Sept2", "1-Okt", "3/4", "12:30 PM", "5%", "$5", "TRUE"]


@pytest.mark.parametrize("text", FORMULAS + VALUES)
def test_what_a_spreadsheet_would_change_is_guarded(text):
    assert guard(text).startswith("'")
    assert unguard(guard(text)) == text


@pytest.mark.parametrize("text", ["", "afiro", "25fv47", "model1", "../1.mps", "a; b", "größe"])
def test_other_text_is_left_alone(text):
    assert guard(text) == unguard(text) == text


@given(st.text("=+-@'\";\t\r\n 1eE.x") | st.text())
def test_any_text_comes_back_and_starts_no_formula_under_any_separator(text):
    assert unguard(guard(text)) == text
    for cell in re.split("[;\t\r\n]", guard(text)):
        assert not cell.lstrip('" ').startswith(tuple("=+-@"))
