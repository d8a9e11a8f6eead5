from hypothesis import example, given
from hypothesis import strategies as st

from xlcalc.files.writing import _csv


@given(st.lists(st.floats() | st.floats(-1e6, 1e6), min_size=1, max_size=5))
@example([100.0, -0.0, 10.05, 1e15])
@example([1e-4, 9.9e-5, 1.5e-7, 1e16])
def test_a_row_of_figures_is_written_as_python_writes_each(figures):
    expected = ",".join(repr(figure).removesuffix(".0") for figure in figures)
    assert _csv([["A1", *figures], ["A-1", *figures]]).decode() == f"A1,{expected}\r\nA-1,{expected}\r\n"
