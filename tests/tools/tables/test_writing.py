import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay.spreadsheets import guard, unguard
from elqrelay_tools.tables import read_table, write_csv, write_json_lines


def written(value, **options):
    stream = io.StringIO()
    write_csv(stream, [value], [[value]], **options)
    (heading,), (cell,) = csv.reader(io.StringIO(stream.getvalue(), newline=""))
    assert heading == cell
    return cell


@pytest.mark.parametrize(
    "value", ["=1+1", "+44 20", "-1+1", "@A1", "\t=1", "\r1", " =1", "\uff1d1"]
)
def test_a_cell_becomes_a_formula_only_if_raw_values_are_asked_for(value):
    assert written(value) == f"'{value}"
    assert written(value, raw=True) == value


@pytest.mark.parametrize("value", ["-5", "-0.25", "a=b", "'t Hooft", "007"])
def test_harmless_cells_are_left_alone(value):
    assert written(value) == value


@given(st.text("'=-+@ \t1a", max_size=5))
def test_guarding_can_be_undone(value):
    assert unguard(guard(value)) == value


def test_a_written_file_reads_back_without_its_apostrophes(tmp_path):
    row = ["+44 20", "'=x", '="1"']
    write_csv(tmp_path / "out.csv", ["a", "b", "c"], [row])
    assert list(read_table(tmp_path / "out.csv").rows()) == [(2, row)]


@pytest.mark.parametrize("write", [lambda p, rows: write_csv(p, ["a"], rows), write_json_lines])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, write):
    path = tmp_path / "out"
    path.write_text("old")

    def rows():
        yield {"a": "1"}
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(path, rows())
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out", "old")]
