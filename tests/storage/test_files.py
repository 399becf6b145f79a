import json
import os
import pickle
import struct
import sys
import zlib

import attrs
import gmpy2
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays

from swarmops import DE, LUS, InputError, Precision, Result, Results
from swarmops.problems import Sphere
from swarmops.storage import files
from tests.execution.subjects import FencedBowl


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("storage") / "file"


def reloaded(value, path):
    files.save(path, "test", value)
    return files.load(path, "test")


def write_by_the_manual(path, content, data=b"", kind="test"):
    """Write a file from docs/file-format.md alone."""
    text = json.dumps({"identity": {}, "content": content}).encode() + b"\n"
    header = {"kind": kind, "writer": "", "text": len(text), "data": len(data)}
    header["crc32"] = zlib.crc32(text + data)
    path.write_bytes(
        b"swarmops file format 1\n" + json.dumps(header).encode() + b"\n" + text + data
    )


TREES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda tree: st.lists(tree) | st.tuples(tree, tree) | st.dictionaries(st.text(), tree),
    max_leaves=12,
)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40)
@given(TREES)
def test_plain_values_come_back_exactly(path, tree):
    assert repr(reloaded(tree, path)) == repr(tree)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "i8", "u8", "?", "c16"]),
        arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3),
    ),
    st.randoms(),
)
def test_arrays_keep_their_bits_and_their_order_in_memory(path, array, random):
    array = array.transpose(random.sample(range(array.ndim), array.ndim))
    back = reloaded(array, path)
    assert (back.dtype, back.shape, back.flags.writeable) == (array.dtype, array.shape, True)
    assert back.tobytes() == array.tobytes()
    assert back.ravel("K").tobytes() == array.ravel("K").tobytes()


def test_each_long_number_keeps_its_own_precision(path):
    numbers = [gmpy2.const_pi(5000), gmpy2.mpfr("-0", 70), gmpy2.mpfr("1e-99999", 70), -gmpy2.inf()]
    row = np.array([*numbers, gmpy2.nan(), np.inf, 10**5000], object)
    back = reloaded(row, path)
    assert list(map(repr, back[:-1])) == list(map(repr, row[:-1]))
    assert back[-1] == 10**5000


def test_a_file_written_from_the_manual_is_read(path):
    array = {"dtype": ">i2", "shape": [2, 3], "axes": [1, 0], "at": 1}
    content = [{"array": array}, {"mpfr": ["0x1.8p+1", 80]}, {"range": [1, 5, 2]}]
    write_by_the_manual(path, content, b"\0" + struct.pack(">6h", 1, 4, 2, 5, 3, 6))
    table, number, numbers = files.load(path, "test")
    assert (table.tolist(), number, number.precision) == ([[1, 2, 3], [4, 5, 6]], 3, 80)
    assert numbers == range(1, 5, 2)


@attrs.frozen
class Tripwire:
    size: int
    added_later: list = attrs.Factory(list)

    def __attrs_post_init__(self):
        raise AssertionError("loading ran a constructor")


def object_node(name, module, **fields):
    return {"object": {"class": name, "module": module, "fields": fields}}


def test_a_class_may_move_and_gain_fields_and_is_not_run(path):
    write_by_the_manual(path, object_node("Tripwire", "its.former.home", size=3))
    back = files.load(path, "test")
    assert (type(back), back.size, back.added_later) == (Tripwire, 3, [])


def test_a_module_that_the_file_names_is_not_imported(path, tmp_path, monkeypatch):
    (tmp_path / "bystander.py").write_text("import attrs\n@attrs.define\nclass Unseen: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    write_by_the_manual(path, object_node("Unseen", "bystander"))
    with pytest.raises(InputError, match="defines no such attrs class"):
        files.load(path, "test")
    assert "bystander" not in sys.modules


@pytest.mark.parametrize(
    "content",
    [
        object_node("Fraction", "fractions"),
        object_node("Tripwire", __name__, colour=1),
        {"array": {"dtype": "O", "shape": [1], "axes": [0], "at": 0}},
        {"array": {"dtype": "<f8", "shape": [10**12], "axes": [0], "at": 0}},
        {"mpfr": ["1", 2**60]},
        {"function": "print"},
        {},
    ],
)
def test_content_outside_the_format_is_refused(path, content):
    write_by_the_manual(path, content, bytes(8))
    with pytest.raises(InputError, match="is damaged|cannot be read"):
        files.load(path, "test")


def test_a_file_cut_anywhere_is_called_truncated_and_any_changed_byte_is_noticed(path):
    files.save(path, "test", [np.arange(3.0)])
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="is truncated"):
            files.load(path, "test")
    for place in range(whole.index(b'"text"'), len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(InputError, match="is damaged|is truncated"):
            files.load(path, "test")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda whole: whole[:-1], "is truncated"),
        (lambda whole: whole.replace(b"format 2", b"format 3"), "newer version.*format 3"),
        (lambda whole: whole.replace(b'"checkpoint"', b'"results"'), "of the kind 'results'"),
        (lambda whole: pickle.dumps([1]), "is not a swarmops file"),
        (lambda whole: b"my thesis\n", "is not a swarmops file"),
    ],
)
def test_a_bad_checkpoint_is_named_and_left_untouched(change, message, tmp_path):
    path = tmp_path / "run"
    LUS(Sphere(2)).optimize(max_evaluations=5, checkpoint=path)
    path.write_bytes(changed := change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        LUS(Sphere(2)).optimize(max_evaluations=5, checkpoint=path)
    assert path.read_bytes() == changed


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    assert reloaded(5, link) == files.load(target, "test") == 5
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o600)


@pytest.mark.parametrize(
    ("problem", "precision"), [(FencedBowl(), None), (Sphere(2), Precision(150))]
)
def test_results_are_saved_and_loaded_whole(problem, precision, path):
    results = DE(problem, population=5).repeat(
        3, max_evaluations=30, trace=4, keep=2, precision=precision
    )
    results.save(path)
    assert Results.load(path) == results
    with pytest.raises(InputError, match="holds 3 runs"):
        Result.load(path)
    results[1].save(path)
    assert Result.load(path) == results[1]
    assert type(Result.load(path).top) is tuple
