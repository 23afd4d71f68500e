from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from cepac.tables.cells import RATE, RISK, CellError


@given(st.integers(0, 10**6))
def test_a_risk_is_the_same_float_however_it_is_written(millionths):
    risk = Decimal(millionths) / 10**6
    for text in (f"{risk:f}", f"{risk * 100:.4f}%", f" {risk:.6f} ".replace(".", ",")):
        assert RISK.read(text) == float(risk)


@given(st.text("0123456789.,%e-+ 'naif", max_size=9))
def test_any_text_is_a_number_in_range_or_a_fault(text):
    for quantity in (RISK, RATE):
        try:
            value = quantity.read(text)
        except CellError:
            continue
        assert quantity.low <= value <= quantity.high
