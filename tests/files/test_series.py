"""The header of series.csv, and its pictures."""

import re

from hho_mpi.files.series import FIRST_COLUMNS, Series
from hho_mpi.pictures.drawing.png import png_bytes
from hho_mpi.pictures.series_curves import series_pictures


def test_no_separator_splits_a_name_into_a_formula(tmp_path):
    columns = [*FIRST_COLUMNS, "a;=1+1;b", "c; @d", "e;'=f", "g;'h", "i,-j"]
    Series(columns).write(tmp_path / "series.csv")
    header = (tmp_path / "series.csv").read_text()
    assert not any(re.match(r"\s*[-=+@]", cell) for cell in header.split(";"))
    assert Series.read(tmp_path / "series.csv").columns == columns


def test_a_component_of_round_off_is_drawn_as_zero():
    def drawn(lift):
        series = Series([*FIRST_COLUMNS, "wall.force_x", "wall.force_y"])
        for step in range(1, 6):
            series.numbers.extend([step, step, 1, 1, step, lift * (-1) ** step])
        return png_bytes(series_pictures(series)[-1].draw)

    assert drawn(1e-17) == drawn(0) != drawn(1e-6)
