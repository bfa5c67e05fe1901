"""Users' names in the header of series.csv."""

import re

from hho_mpi.results.series import FIRST_COLUMNS, Series


def test_no_separator_splits_a_name_into_a_formula(tmp_path):
    columns = [*FIRST_COLUMNS, "a;=1+1;b", "c; @d", "e;'=f", "g;'h", "i,-j"]
    Series(columns).write(tmp_path / "series.csv")
    header = (tmp_path / "series.csv").read_text()
    assert not any(re.match(r"\s*[-=+@]", cell) for cell in header.split(";"))
    assert Series.read(tmp_path / "series.csv").columns == columns
