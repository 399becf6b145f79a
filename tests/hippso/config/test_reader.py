import codecs

import pytest
from hypothesis import given, settings, strategies as st

from swarmops.hippso import limits
from swarmops.hippso.config.reader import read_settings
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.errors import ConfigurationError
from tests.hippso.support import CASES, SHORT_CASES, ignore, parse

CLEAN = (CASES / "init-centres.conf").read_text() + "# Raß\nneighborhood ring\n"

SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "mark inside": CLEAN.replace("\n", "\n\ufeff").encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in a comment": CLEAN.encode("cp1252"),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "no last newline": CLEAN.strip().encode(),
    "end-of-file byte": CLEAN.encode() + b"\x1a",
}


def read(tmp_path, data, warn=ignore):
    path = tmp_path / "run.conf"
    path.write_bytes(data)
    return read_settings(path, warn)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == parse(CLEAN) != Settings()


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_every_keyword_reads_in_any_letter_case(case):
    for path in SHORT_CASES:
        lines = [line.split() for line in path.read_text().splitlines() if line]
        changed = [
            [
                word
                if index == 1 and words[0] in ("fileprefix", "showNamedStatistic")
                else case(word)
                for index, word in enumerate(words)
            ]
            for words in lines
        ]
        assert parse("\n".join(map(" ".join, changed))) == parse(path.read_text())


def test_the_last_line_wins_and_marked_options_accumulate():
    read = parse("steps 5\nsteps 9\npreserveBackup 3\npreserveBackup 1")
    assert (read.steps, read.preserved_steps) == (9, (3, 1))


@pytest.mark.parametrize(
    ("text", "bits", "margin"),
    [
        ("", 32, 32),
        ("precision 100", 100, 100),
        ("initialPrecision 200", 200, 200),
        ("precision 100\ninitialPrecision 200", 200, 100),
        ("precision 100\nprecision 300", 100, 300),
    ],
)
def test_the_first_precision_option_sets_both(text, bits, margin):
    assert (parse(text).bits, parse(text).margin) == (bits, margin)


def test_bounds_are_clipped_to_the_dimensions_and_later_lines_override():
    read = parse(
        "functionBounds -5 1 0 1\nfunctionBounds 1 1 2 3\nfunctionBounds 7 9 4 5\n"
        "functionBounds 0 -2 6 7\ndimensions 3\nfunction standard rastrigin"
    )
    assert read.bounds() == ([0, 2, -5.12], [1, 3, 5.12])
    assert parse("function sqrt standard rastrigin").bounds() == ([-100, -100], [100, 100])


def test_only_a_dropped_setting_gets_a_warning(tmp_path):
    warnings = []
    read_back = read(tmp_path, b"# note\n  # note\nsteps 9 # note\nsrand 1", warnings.append)
    assert read_back.steps == 2
    assert len(warnings) == 1
    assert "run.conf, line 3: this line sets nothing" in warnings[0]


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "sets nothing"), (b"showStatistic precision", "get no rows")]
)
def test_a_file_that_would_give_nothing_gets_a_warning(tmp_path, data, message):
    warnings = []
    read(tmp_path, data, warnings.append)
    assert [message in warning for warning in warnings] == [True]


def test_a_sampled_precision_check_gets_a_warning(tmp_path):
    warnings = []
    read(tmp_path, b"checkPrecisionProbability 0.5", warnings.append)
    read(tmp_path, b"checkPrecisionProbability 0.5\ncheckPrecision never", warnings.append)
    assert len(warnings) == 1
    assert "another trajectory" in warnings[0]


MISTAKES = [
    ("partciles 4", 1, "'partciles'; the nearest valid word is 'particles'"),
    ("boundHandling reflct", 2, "'reflct'; the nearest valid word is 'reflect'"),
    ("function standard scaledAndHadamardRotatedSphere", 3, "is 'scaledAndHadamardRotatedShpere'"),
    ("function log2dbl standard sphere", 2, "the nearest valid word is 'log2'"),
    ("function constant Pie", 3, "the nearest valid word is 'Pi'"),
    ("function reduce objectiveFunctionEvaluation identity", 3, "is 'functionEvaluation'"),
    ("function combine + standard sphere", 6, "expected a function after 'sphere'"),
    ("function standard testing", 3, "HiPPSO's own debugging; choose another function"),
    ("function Testing", 2, "'Testing' is left out of swarmops"),
    ("positionAndVelocityUpdater testing", 2, "choose another updater"),
    ("boundHandling absorption", 3, "markAllOnChange"),
    ("steps", 2, "expected steps (a whole number)"),
    ("steps 1e3", 2, "whole number in plain digits, got '1e3'"),
    ("steps -1", 2, "steps must be from 0 to"),
    ("steps 4 5", 3, "expected the end of the line, got '5'"),
    ("debugSwarm false", 2, "expected the end of the line"),
    ("parameterChi 0,7", 2, "such as 0.5 or -1e-3, got '0,7'"),
    ("parameterChi nan", 2, "got 'nan'"),
    ("parameterChi 1e999", 2, "range of a double"),
    ("parameterChi 1e-999", 2, "range of a double"),
    ("functionBounds 0 1 5 -5", 5, "at least 5.0, got -5.0"),
    ("functionBounds 0 1 -1e308 1e308", 5, "distance between the bounds"),
    ("showStatistics 0 10 0", 4, "the stride must be from 1"),
    ("neighborhood lBest 3", 2, "even number"),
    ("neighborhood grid 2 3", 2, "each of the 2 particles"),
    ("positionAndVelocityUpdater dimensionIndependent 0.5 4", 2, "at most the 3 dimensions"),
    ("function reduce specific 3 identity", 3, "from 0 to 2, got 3"),
    ("showStatistic reduce particle specific 2 position", 4, "from 0 to 1, got 2"),
    ("showStatistic abs combine + globalBestPosition precision", 3, "got 3 and 1 values"),
    ("showNamedStatistic ../x precision", 2, "must not hold '/'"),
    ("showNamedStatistic ..\\x precision", 2, "must not hold '\\\\'"),
    ("showNamedStatistic a\0b precision", 2, "must not hold '\\x00'"),
    ("debugSwarmOutput png/../../x", 2, "must not hold '/'"),
    ("srand linearCongruenceRNG 1 specific 3 1 0 fast", 7, "the modulus must be from 1"),
    ("particles 100001", 2, "from 1 to 100000"),
    ("particles " + "9" * 5000, 2, "from 1 to 100000"),
    ("precision 99999999", 2, "to 1000000"),
    ("function " + "abs " * 5000 + "standard sphere", 101, "limit of 100 levels"),
]


@pytest.mark.parametrize(("line", "word", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_names_its_file_line_and_word(line, word, message):
    with pytest.raises(ConfigurationError) as raised:
        parse(f"dimensions 3\n\n{line}\nsrand 1")
    assert str(raised.value).startswith(f"run.conf, line 3, word {word}: ")
    assert message in str(raised.value)
    assert len(str(raised.value)) < 300


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("particles 2000\ndimensions 2000", "line 2.*at most 1000000"),
        ("particles 1000\ndimensions 1000\nprecision 4096", "line 3.*times bits"),
        ("dimensions 1001\nfunction standard randomPosDef 1", "line 2.*at most 1000 dim"),
        ("showStatistic precision\nshowNamedStatistic prec precision", "line 2.*line 1 is named"),
        (
            "particles 3\nfunctionBehaviorOutsideOfBounds periodic\n"
            "showStatistic reduce particle objectiveFunctionEvaluation position",
            "line 3.*needs 2 values",
        ),
    ],
)
def test_lines_that_do_not_fit_together_are_refused(text, message):
    with pytest.raises(ConfigurationError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"#" * (limits.FILE_BYTES + 1), "exceeds the limit of 1048576 bytes"),
        ("filePrefix Raß".encode("cp1252"), "line 1, word 2.*save it as UTF-8"),
        ("steps 1".encode("utf-16")[:-1], "damaged at byte"),
    ],
    ids=["large", "code page", "cut short"],
)
def test_an_unusable_file_is_refused(tmp_path, data, message):
    with pytest.raises(ConfigurationError, match=message):
        read(tmp_path, data)


LINES = sorted({line for path in SHORT_CASES for line in path.read_text().splitlines()} - {""})
WORDS = sorted({word for line in LINES for word in line.split()})
seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)


@st.composite
def damaged_lines(draw):
    words = draw(st.sampled_from(LINES)).split()
    at = draw(st.integers(0, len(words)))
    word = st.sampled_from(WORDS) | st.text(max_size=5) | (st.integers() | st.floats()).map(str)
    words[at : at + draw(st.integers(0, 2))] = draw(st.lists(word, max_size=2))
    return " ".join(words)


@pytest.mark.slow
@seeded
@given(st.lists(st.sampled_from(LINES), max_size=3), damaged_lines())
def test_a_damaged_file_is_refused_by_place_or_reads_like_its_copy(lines, damaged):
    try:
        read = parse("\n".join([*lines, damaged]))
    except ConfigurationError as error:
        assert str(error).startswith("run.conf, line ")
        assert str(error).isprintable()
    else:
        assert parse("\n".join(read.lines)) == read


@pytest.mark.slow
@seeded
@given(mark=st.sampled_from([b"", codecs.BOM_UTF16, codecs.BOM_UTF32]), data=st.binary())
def test_any_bytes_are_refused_by_name_or_set_nothing(tmp_path_factory, mark, data):
    try:
        assert read(tmp_path_factory.getbasetemp(), mark + data) == Settings()
    except ConfigurationError as error:
        assert "run.conf" in str(error)
