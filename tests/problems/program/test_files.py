import json
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from swarmops import DE, RND, Choice, Outcome, Real
from swarmops.problems import Program
from swarmops.problems.program.output import last_numbers

X = {"x": (0, 5)}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import sys; {code}", *arguments]


def arguments_of(arguments, variables, point):
    program = Program(python("print(sys.argv[1:])", *arguments), variables, read=lambda call: call)
    return program.fitness(point).output.strip()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_template_changes_only_at_its_places(encoding):
    text = '{\r\n "µ": {x:.17g}, "t": "{text}", {supply} {{x}} {x + 1} {x: 1, y: 2} ${HOME}\r\n}'
    Path("deck").mkdir()
    Path("deck/in.txt").write_bytes(text.encode(encoding))
    option = '={x} "$(ls)" \\1'
    program = Program(
        python("pass"),
        X | {"text": Choice(option, "")},
        templates=["deck/in.txt"],
        read=lambda call: (call.folder / "deck/in.txt").read_bytes().decode(encoding),
    )
    assert program.fitness({"x": 0.5, "text": option}) == (
        '{\r\n "µ": 0.5, "t": "={x} "$(ls)" \\1", {supply} {0.5} {x + 1} {x: 1, y: 2} ${HOME}\r\n}'
    )


@pytest.mark.slow
@pytest.mark.parametrize("folders", [False, "calls"])
def test_workers_number_their_calls_and_keep_the_best_folder(folders):
    Path("in.txt").write_text("{x}")

    def read(call):
        x = float((call.folder / "in.txt").read_text())
        return Outcome(x, constraints={"least": 2 - x, "number": -int(call.output)})

    command = python("print(sys.argv[1])", "{number}")
    program = Program(command, X, templates="in.txt", read=read, keep_best="best", folders=folders)
    method = DE(program, population=6, synchronous=True)
    result = method.optimize(max_evaluations=12, workers=2, history=True, seed=1)
    assert sorted(result.history.column("number")) == list(range(-12, 0))
    assert float(Path("best/in.txt").read_text()) == result.values["x"] >= 2
    record = json.loads(Path("best/swarmops-call.json").read_text())
    assert record["number"] == -result.constraints["number"]
    assert set(os.listdir()) == {"in.txt", "best", folders or "best"}


def test_the_best_folder_never_replaces_other_files():
    Path("thesis").mkdir()
    Path("thesis/draft").touch()
    with pytest.raises(ValueError, match="keep_best would replace"):
        Program(python("pass", "{x}"), X, keep_best="thesis")


def test_an_error_of_the_reader_tells_what_the_program_said():
    command = python("print('no licence', file=sys.stderr)", "{x}")
    program = Program(command, X, read=lambda call: (call.folder / "out").read_text())
    with pytest.raises(FileNotFoundError) as caught:
        program.fitness({"x": 1})
    assert "  no licence" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"templates": ["none.txt"]}, "not a file"),
        ({"templates": ["in.txt"]}, "never uses the variable 'x'"),
        ({"templates": ["in.txt", Path("in.txt")]}, "both be copied"),
    ],
)
def test_a_wrong_template_is_refused(options, cause):
    Path("in.txt").write_text("{X}")
    with pytest.raises(ValueError, match=cause):
        Program(python("pass"), X, **options)


def test_an_absent_variable_takes_its_option_along():
    variables = {"k": Choice("a", "b"), "g": Real(0, 1, when={"k": "b"})}
    words = ["--g", "{g}", "--g={g}", "-k", "{k}", "{g}", "end"]
    assert arguments_of(words, variables, {"k": "a"}) == "['-k', 'a', '', 'end']"


def test_a_small_negative_value_has_no_exponent():
    assert arguments_of(["{x}"], X, {"x": -1.25e-7}) == "['-0.000000125']"


def test_a_format_that_rounds_is_pointed_out():
    with pytest.warns(UserWarning, match=r"format \{x:\.2f\} rounds"):
        Program(python("pass", "{x:.2f}"), X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Program(python("pass", "{x:.2f}", "{y:.15e}"), {"x": Real(0, 5, step=0.05), "y": (0, 1)})


@pytest.mark.parametrize("line", ["1,234.5, -3", "1,234,567", "1.234,5", "0,5, 1", "1\u202f234.5"])
def test_grouped_digits_are_not_read_as_constraints(line):
    with pytest.raises(ValueError, match="one number or two"):
        last_numbers(line.encode())


def test_further_numbers_are_named_ignored_or_pointed_out():
    command = python("print(sys.argv[1], 7)", "{x}")
    assert Program(command, X, constraints=[]).fitness({"x": 1}) == 1
    assert Program(command, X, constraints=["time"]).fitness({"x": 1}).constraints == {"time": 7}
    with pytest.raises(RuntimeError, match="the fitness and 2 constraints"):
        Program(command, X, constraints=["a", "b"]).fitness({"x": 1})
    with pytest.warns(UserWarning, match="prints after the first are read as constraints"):
        RND(Program(command, X)).optimize(max_evaluations=1)


def test_a_line_that_is_cut_short_is_one_failure():
    program = Program(python("print(*[-1] * int(float(sys.argv[1])))", "{x}"), X)
    starts = [{"x": count} for count in (3, 2, 1, 3)]
    assert RND(program).optimize(x0=starts, max_evaluations=4, on_error="skip").failures == 2


@pytest.mark.slow
@pytest.mark.parametrize(("name", "warns"), [("'input'", True), ("sys.argv[1]", False)])
def test_a_file_that_calls_share_is_pointed_out(name, warns):
    program = Program(python(f"print(open({name}, 'w').write('1'))", "{x}"), X)
    with ThreadPoolExecutor(2) as workers, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        DE(program, population=8, synchronous=True).optimize(
            max_evaluations=16, workers=workers, seed=1
        )
    assert any("folders=True" in str(each.message) for each in said) == warns
