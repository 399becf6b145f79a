"""The form in a real browser, judged by the reader."""

import json
import re
from pathlib import Path

import attrs
import pytest

from swarmops.cli import main
from swarmops.hippso.config.options import OPTION, SECTIONS, _sets
from swarmops.hippso.config.settings import Settings
from swarmops.hippso.errors import ConfigurationError
from swarmops.hippso.form.page import page
from swarmops.hippso.grammar import Grammar, IntegerReader, Interval, Keyword, RealReader, Text
from swarmops.hippso.numerics.functions import STANDARD
from swarmops.hippso.run.prefix import digest
from tests.browser import chromium
from tests.hippso.support import CASES, SHORT_CASES, parse, statistics

USER = Path(__file__).with_name("user.js").read_text()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as started:
        yield started


def load(browser, **size):
    Path("form.html").write_text(page(), encoding="utf-8")
    browser.open("about:blank")  # or it would count as a reload, which keeps the fields
    browser.open(Path("form.html"), **size)
    browser.evaluate(USER)


@pytest.fixture
def form(browser):
    load(browser)
    yield browser
    assert browser.errors == []
    assert {url.rpartition("/")[2] for url in browser.requests} == {"form.html"}


def attempts(form, texts):
    """For each text, the file and the messages that the form shows once its lines are entered."""
    return form.evaluate(f"{json.dumps(list(texts))}.map(attempt)")


def attempt(form, text):
    return attempts(form, [text])[0]


def focus(form, selector):
    form.evaluate(f"find({selector!r})[0].focus(); document.activeElement.select?.()")


@pytest.mark.slow
def test_the_untouched_form_states_the_defaults_and_runs_without_a_warning(form, capsys):
    file, messages = attempt(form, "")
    assert (parse(file), messages) == (Settings(), [])
    assert "\nparameterChi 0.72984\n" in file
    Path("run.conf").write_text(file)
    assert main(["hippso", "run.conf"]) == 0
    assert capsys.readouterr().err == ""


def example(reader):
    """The simplest words that a reader accepts."""
    if isinstance(reader, Grammar):
        word, rule = next(iter(reader.rules.items()))
        return [word, *examples(rule.arguments)]
    if isinstance(reader, IntegerReader):
        return [str(max(reader.low, 0))]
    return {RealReader: ["0.5"], Interval: ["1", "2"], Text: ["svg"]}.get(type(reader), [])


def examples(readers):
    return [word for reader in readers for word in example(reader)]


def every_word(grammar, seen):
    """Yield a phrase for each word of a grammar, and of every grammar inside it."""
    seen.add(grammar)
    for word, rule in grammar.rules.items():
        yield [word, *examples(rule.arguments)]
        for at, inner in enumerate(rule.arguments):
            if isinstance(inner, Grammar) and inner not in seen:
                before, after = examples(rule.arguments[:at]), examples(rule.arguments[at + 1 :])
                yield from ([word, *before, *phrase, *after] for phrase in every_word(inner, seen))


def in_any_order(settings):
    return attrs.evolve(settings, statistics=frozenset(settings.statistics))


def meaning(text):
    """A text's settings, but for the order of its statistics, and with the precisions apart."""
    return in_any_order(parse("initialPrecision 32\nprecision 32\n" + text))


@pytest.mark.slow
def test_every_option_and_word_is_offered_and_reads_back(form):
    lines = {" ".join(filter(None, phrase)) for phrase in every_word(OPTION, set())}
    assert len(lines) > 150
    texts = [f"particles 1\n{line}" if " grid " in line else line for line in sorted(lines)]
    for text, (file, messages) in zip(texts, attempts(form, texts), strict=True):
        assert set(text.splitlines()) <= set(file.splitlines())
        assert (meaning(file), messages) == (meaning(text), []), text


def test_what_is_added_to_the_readers_tables_appears(browser, monkeypatch):
    option = _sets("steps", "</script><b>New.", IntegerReader("rounds", 0, 7))
    monkeypatch.setitem(SECTIONS["Swarm"], "rounds", option)
    monkeypatch.setitem(STANDARD.rules, "bowl", Keyword(arguments=(RealReader("the depth", 3.5),)))
    load(browser)
    file, _ = attempt(browser, "function standard bowl")
    assert {"rounds 2", "function standard bowl 3.5"} <= set(file.splitlines())
    assert attempt(browser, "rounds 8")[1] == ["Enter at most 7."]
    assert "</script><b>New." in browser.evaluate("document.body.innerText")


def pasted(form, texts):
    """For each text, the file, the messages of the fields, and that of the loading."""
    form.evaluate("document.body.style.display = 'none'")  # layout would take most of the time
    loop = f"for (const text of {json.dumps(list(texts))}) found.push(await paste(text));"
    return form.evaluate(f"(async () => {{ const found = []; {loop} return found; }})()")


@pytest.mark.slow
def test_every_configuration_of_the_tests_loads_and_gives_the_same_run(form):
    texts = [case.read_text() for case in sorted(CASES.parent.rglob("*.conf"))]
    assert len(texts) > 48
    for text, (file, messages, said) in zip(texts, pasted(form, texts), strict=True):
        assert said.startswith("Loaded.") and messages == [], text
        assert in_any_order(parse(file)) == in_any_order(parse(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("steps 9\nstpes 3", 'Line 2: "stpes" is not an option. Nothing'),
        ("neighborhood grid 1", "Line 1: the columns is missing"),
        ("steps 9 9", "one word too many"),
        ("function constructor", "is not"),
        ("steps 9 # note", "Loaded. A # drops a whole line: 1."),
    ],
)
def test_a_text_that_cannot_be_loaded_changes_nothing(form, text, message):
    ((file, _, said),) = pasted(form, [text])
    assert message in said and parse(file) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_can_be_picked(form, encoding):
    Path("old.conf").write_text("STEPS 7\r\nfilePrefix Größe", encoding)
    picker = form.call("Runtime.evaluate", expression="find('#picker')[0]")["result"]["objectId"]
    form.call("DOM.setFileInputFiles", files=[str(Path("old.conf").resolve())], objectId=picker)
    is_loaded = "find('#load-message')[0].textContent"
    form.evaluate(f"new Promise((done) => setInterval(() => {is_loaded} && done(), 9))")
    assert parse(form.evaluate("shown()[0]")) == Settings(steps=7, prefix="Größe")


@pytest.mark.slow
@pytest.mark.parametrize("way", ["reload", "back"])
def test_the_fields_and_the_download_agree_after_leaving_the_page(form, way):
    lines = [
        "function combine + standard rastrigin constant 2",
        "functionBounds 0 1 -3 4",
        "steps 70",
    ]
    lines += ["debugSwarm", "showStatistics 0 70 7", "showNamedStatistic Best precision", "srand 5"]
    form.evaluate(f"{json.dumps(lines)}.forEach(enter)")
    if way == "back":
        form.open("data:text/html,elsewhere")
    getattr(form, way)()
    if form.evaluate("typeof enter") == "undefined":
        form.evaluate(USER)
    focus(form, "#download")
    form.press("Enter")
    file = [line for line in form.downloaded().read_text().splitlines() if line[:1] not in "#"]
    assert form.evaluate("spelt()") == file and set(lines) <= set(file)
    form.open(Path("form.html"))


DOUBTED = {
    "functionBounds 7 0 -1 1": "at least 7.",
    "showStatistics 200 0 1": "at least 200.",
    "initializationInformation position -3 -1 0 1 scale 2": "at least 0.",
    "checkPrecisionProbability -1": "at least 0.",
}


def test_a_line_that_would_not_do_what_it_says_gets_a_message_and_a_warning(form, capsys):
    for text, (_, messages) in zip(DOUBTED, attempts(form, DOUBTED), strict=True):
        assert [DOUBTED[text] in message for message in messages] == [True], text
        Path("run.conf").write_text(text)
        assert main(["hippso", "run.conf"]) == 0
        assert "warning: run.conf, line 1: " in capsys.readouterr().err


def test_a_range_beyond_the_swarm_gets_a_remark_and_can_be_downloaded(form):
    form.evaluate("enter('functionBounds 2 5 -1 1')")
    assert "No effect: the last one is 1." in form.evaluate("document.body.innerText")
    assert form.evaluate("shown()[1]") == []


@pytest.mark.slow
def test_the_form_knows_the_length_of_each_generated_name(form):
    texts = [case.read_text() for case in SHORT_CASES[::2]]
    texts += ["parameterChi 0.1234565\nparameterCoefficientLocalAttractor -1.5e-7\nsteps 12000"]
    texts += ["function standard norm2pk 4\nsrand -1\npositionAndVelocityUpdater deltatcs 1e-9 2"]
    trials = []
    for text in texts:
        lines = [line for line in text.splitlines() if not re.match("(?i)show|file|incl", line)]
        room = 255 - len(f"{digest(parse(text))}.2026-01-01_00.00.00.STAT..txt")
        trials += [
            "\n".join([*lines, f"showNamedStatistic {'a' * n} precision"]) for n in (room, room + 1)
        ]
    assert [len(messages) for _, messages, _ in pasted(form, trials)] == [0, 1] * len(texts)


REFUSED = {
    "steps 1e3": "whole number",
    "particles 0": "at least 1.",
    "srand 18446744073709551616": "at most 18446744073709551615.",
    "parameterChi 0,7": "such as 0.5",
    "parameterChi 1e999": "too large",
    "parameterChi 1e-999": "too close to 0",
    "positionAndVelocityUpdater delta": "Enter a number",
    "showNamedStatistic ../x precision": "Remove the /",
    "functionBounds 0 1 5 -5": "at least 5.",
    "functionBounds 0 1 -1e308 1e308": "too far apart",
    "particles 2000\ndimensions 2000": "at most 1000000.",
    "particles 1000\ndimensions 1000\nprecision 4096": "× bits",
    "neighborhood lBest 3": "even",
    "particles 9999\nneighborhood lBest 2000": "× neighbors",
    "neighborhood grid 2 3": "the 2 particles",
    "positionAndVelocityUpdater dimensionIndependent 0.5 3": "at most 2.",
    "dimensions 1001\nfunction standard randomPosDef 1": "at most 1000.",
    "function abs reduce specific 2 identity": "at most 1.",
    "particles 3\nshowStatistic merge particle specific 3 position": "at most 2.",
    "showStatistic abs combine + globalBestPosition constant 3 E": "2 and 3",
    "showStatistic precision\nshowStatistic precision": "same name",
    "showNamedStatistic a precision\nshowNamedStatistic A precision": "same name",
    "particles 3\nfunctionBehaviorOutsideOfBounds periodic\n"
    "showStatistic reduce particle objectiveFunctionEvaluation position": "by dimension",
    "dimensions 3\nfunction reduce specific 2 identity\n"
    "showStatistic reduce particle objectiveFunctionEvaluation position": "at most 1.",
    "showStatistic precision\nshowNamedStatistic Prec precision": "same name",
    "showStatistic reduce particle product position\n"
    "showStatistic reduce particle geometricAverage position": "same name",
    f"showNamedStatistic {'é' * 90} precision": "too long",
    f"filePrefix {'a' * 222}": "too long",
    f"function {'arctan ' * 30}standard sphere": "too long",
    "debugSwarm\ndebugSwarmOutput gif": "one of png",
}


@pytest.mark.slow
def test_what_a_run_would_refuse_gets_one_message(form):
    for text, (_, messages) in zip(REFUSED, attempts(form, REFUSED), strict=True):
        assert [REFUSED[text] in message for message in messages] == [True], text
        Path("run.conf").write_text(text)
        assert main(["hippso", "run.conf"]) == 2, text


@pytest.mark.slow
def test_nesting_ends_where_the_readers_does(form):
    deepest = "filePrefix run\nfunction " + "abs " * 97 + "standard sphere"
    assert parse(attempt(form, deepest)[0]) == parse(deepest)
    too_deep = deepest.replace("abs", "abs abs", 1)
    assert attempt(form, too_deep)[1] == ["This is nested too deeply."]
    with pytest.raises(ConfigurationError):
        parse(too_deep)


MARKUP = "</script></pre><img/src=x/onerror=alert(1)>&amp;"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "field"),
    [("filePrefix", "prefix"), ("debugSwarmGnuplotTerminal", "gnuplot_terminal")],
)
def test_typed_text_stays_one_value_or_is_refused(form, option, field):
    def typed(text):
        focus(form, f"#option-{option} input")
        form.type(text)
        file, messages = form.evaluate("shown()")
        return parse(file), len(messages)

    assert typed(MARKUP) == (Settings(**{field: MARKUP}), 0)
    assert form.evaluate("find('img, #preview span *').length") == 0
    for text in ("a#b", "a\u2028steps 9", "a\x85steps 9", "a\u200bb"):
        assert typed(text) == (Settings(), 1)
    spaced = (Settings(), 1) if field == "prefix" else (Settings(**{field: "a steps 9"}), 0)
    for text in ("a steps 9", "a\nsteps 9", "a\r\nsteps 9"):
        assert typed(text) == spaced


@pytest.mark.slow
def test_the_keyboard_builds_a_file_whose_download_equals_the_preview_and_runs(form):
    form.press("Tab", "Tab")  # past the loading of a file
    form.type("3")
    form.press("Tab", "ArrowDown", "Tab", "Tab")  # a constant function
    form.type("\u22127")
    focus(form, "#option-showStatistics button")
    form.press("Enter")
    for number in "021":
        form.type(number)
        form.press("Tab")
    form.press("Tab", "Tab", "Tab", "Enter")
    form.type("Größe")
    form.press("Tab", "ArrowDown")  # the best value
    form.evaluate("enter('filePrefix run'); enter('includeSystemTimeInFilename false')")
    focus(form, "#download")
    form.press("Enter")
    file = form.downloaded()
    assert (file.name, file.read_bytes()) == ("run.conf", form.evaluate("shown()[0]").encode())
    assert parse(file.read_text("utf-8")).dimensions == 3
    assert main(["hippso", str(file)]) == 0
    assert statistics(Path())["Größe"].split()[-2:] == ["2", "-7.00000e+00"]


def test_download_leads_to_an_invalid_value_instead(form):
    form.evaluate("enter('steps many'); URL.createObjectURL = null")  # a download would now throw
    focus(form, "#download")
    form.press("Enter")
    assert form.evaluate("document.activeElement.value") == "many"


def test_an_operation_can_be_changed_without_losing_its_operand(form):
    form.evaluate("enter('function sin standard rastrigin')")
    focus(form, "#option-function select")
    form.press("ArrowDown")
    assert "function cos standard rastrigin\n" in form.evaluate("shown()[0]")


@pytest.mark.slow
def test_on_a_phone_every_control_has_a_label_and_fits(browser):
    load(browser, width=320)
    browser.evaluate(
        "find('.lines > button').forEach((button) => button.click());"
        "enter('showStatistic abs reduce particle functionEvaluation standard sphere position')"
    )
    nodes = browser.call("Accessibility.getFullAXTree")["nodes"]
    roles = {"textbox", "combobox", "checkbox", "button"}
    names = [node["name"]["value"] for node in nodes if node["role"]["value"] in roles]
    assert len(names) > 60
    assert all(names)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 320
