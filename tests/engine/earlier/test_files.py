import math

import pandas as pd
import pytest

from swarmops import Choice, Integer, Real, Table, minimize

VARIABLES = {"wall": (0, 2000), "Ribs": Integer(1, 9), "alloy": Choice("steel", "a;b,c", "=1")}
ROWS = [(1.5, 2, "steel", -0.25), (1234.5, 3, "a;b,c", 1e-7), (7, 9, "=1", math.inf)]
PLAIN = 'wall,Ribs,alloy,fitness\n1.5,2,steel,-0.25\n1234.5,3,"a;b,c",1e-07\n7,9,\'=1,nan\n'
GERMAN = 'wall;Ribs;alloy;fitness\n1,5;2;steel;-0,25\n1.234,5;3;"a;b,c";1,00E-07\n7;9;=1;#DIV/0!\n'


@pytest.fixture
def read(tmp_path):
    def known_rows(text, variables=VARIABLES):
        (path := tmp_path / "runs.csv").write_bytes(text.encode() if type(text) is str else text)
        options = {"known": path, "max_evaluations": 1, "history": True, "seed": 1}
        rows = minimize(lambda p: 1.0, variables, "rnd", **options).history.rows
        return [row[:-2] for row in rows if row[-1] == "known"]

    return known_rows


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        GERMAN,
        "\ufeff" + GERMAN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        "sep=;\nTrials of May, by wall;;;\n;;;\n" + GERMAN.replace("\n", "\n;;;\n\n"),
        PLAIN.replace("wall,Ribs,alloy,fitness", " WALL , ribs,Alloy,Fitness").replace("st", "St"),
        PLAIN.replace("1234.5", '"1,234.5"').replace("-0.25", "−0.25"),
        PLAIN.replace("\n7", "\nwall,Ribs,alloy,fitness\n7") + ",,,0.3\n",
        "fitness\tnote\talloy\tRibs\twall\t\n-0.25\t20 °C\tsteel\t2.0\t1.5\n"
        "1e-7\t\ta;b,c\t3\t1234.5\ninf\tcracked\t=1\t9\t7\n".encode("cp1252"),
    ],
)
def test_a_file_is_read_as_people_and_spreadsheets_save_it(text, read):
    assert read(text) == ROWS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wall;Ribs;alloy;fitness\n1.234;2;steel;5\n", "'1.234' in line 2.*three decimals"),
        ('wall,Ribs,alloy,fitness\n"1,234",2,steel,5\n', "three decimals or count thousands"),
        ("wall;Ribs;alloy;fitness\n1.5;2;steel;0,5\n", "both a decimal point.*and a decimal comma"),
        ("wall,Ribs,alloy,fitness\n1,5,2,steel,5\n", "line 2 .* has 5 cells, and its header 4"),
        ("wall,Ribs,alloy,fitness\n1 mm,2,steel,5\n", "'wall' in line 2 .* must be a number"),
        ("wall,Ribs,alloy,fitness\n1,,steel,5\n", "line 2 .* no value for the variable 'Ribs'"),
        ("wall,Ribs,alloy,fitness\n1,2.5,steel,5\n", "'Ribs' in line 2 .* whole number"),
        ("wall,Ribs,alloy,cost\n1,2,steel,5\n", "no column for the 'fitness', among .*'cost'"),
        ("wal,Ribs,alloy,fitness\n1,2,steel,5\n", "no column for the variable 'wall'"),
        ("WALL,Wall,Ribs,alloy,fitness\n1,1,2,steel,5\n", "2 columns for 'wall'"),
        (PLAIN.encode("utf-16"), "not CSV in UTF-8"),
        ("\n", "is empty"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(("row", "cause"), [("1,2,steel,", "no fitness"), ("1,2,tin,5", "'tin'")])
def test_a_row_that_cannot_be_used_is_left_out_with_a_warning(row, cause, read):
    with pytest.warns(UserWarning, match=cause):
        assert read(f"{PLAIN}{row}\n") == ROWS


def test_letter_case_counts_where_it_tells_variables_apart(read):
    assert read("l,L,fitness\n1,2,3\n", {"L": (0, 9), "l": (0, 9)}) == [(2, 1, 3)]


def test_any_option_and_any_name_survive_a_history(read):
    options = ["=A1", '"', "{x}", "-1", " a", "a\nb", "é", 0.5, None, True, (1, 2), math.sin]
    variables = {"=name": Choice(*options), "stage": Real(0, 1, when={"=name": "é"})}
    history = minimize(lambda p: 1.0, variables, max_evaluations=150, history=True, seed=1).history
    assert len(set(history.column("=name"))) == len(options)
    assert "\n=" not in "\n" + history.to_csv()
    assert read(history.to_csv(), variables) == [row[:-2] for row in history.rows]


def test_x0_takes_the_best_rows_of_a_file_that_lie_within_the_bounds(tmp_path):
    (path := tmp_path / "runs.csv").write_text("a;fitness\n7;0\n0,5;1\n0,9;2\n")
    result = minimize(lambda p: p["a"], {"a": (0, 1)}, x0=path, max_evaluations=2, history=True)
    assert result.history.rows[0][0] == 0.5
    with pytest.raises(ValueError, match=r"no row .* within the bounds; widen"):
        minimize(lambda p: p["a"], {"a": (2, 3)}, x0=path)


def test_pandas_keeps_every_column_of_a_table():
    frame = pd.DataFrame(Table(["a", "b", "a"], [[1, "x", (2, 3)]]))
    assert frame.to_dict("records") == [{"a": 1, "b": "x", "a_": (2, 3)}]
