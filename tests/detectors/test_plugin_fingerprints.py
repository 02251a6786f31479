"""A plug-in's fingerprint changes with whatever may change its answers, and with nothing else."""

import sys
import sysconfig
import threading
from pathlib import Path
from types import ModuleType

import pytest
from conftest import write

from mimo_gibbs import RunError
from mimo_gibbs.detectors.plugins.objects import object_fingerprint
from mimo_gibbs.detectors.plugins.option_files import named_files, with_full_paths
from mimo_gibbs.detectors.plugins.source import file_fingerprint, source_files, source_fingerprint

# Each defines `f`, and has a number in place of the @.
OBJECTS = {
    "a constant": "def f(): return @",
    "an operator": "f = [0, lambda a: a + a, lambda a: a * a][@]",
    "an attribute's name": "def f(a): return a.x@",
    "an argument's name": "def f(a@): return 0",
    "a default": "def f(a=@): return a",
    "a keyword's default": "def f(*, a=@): return a",
    "a function's attribute": "def f(): return 0\nf.gain = @",
    "a global": "G = @\ndef f(): return G",
    "a global of inner code": "G = @\ndef f(): return lambda: lambda: G",
    "a helper": "def g(): return @\ndef f(): return g()",
    "a recursive helper": "def g(): return f() + @\ndef f(): return g()",
    "a closure": "f = (lambda a: lambda: a)(@)",
    "a library's wrapper": "import contextlib\nf = contextlib.contextmanager(lambda: @)",
    "a library's function": "import shutil\nf = [0, shutil.copy, shutil.move][@]",
    "a partial's function": "from functools import partial\nf = partial(lambda: @)",
    "a partial's argument": "from functools import partial\nf = partial(max, @)",
    "a partial's keyword": "from functools import partial\nf = partial(max, default=@)",
    "a method": "class A:\n def m(self): return @\nf = A().m",
    "which method": "class A:\n def m1(self): return 1\n def m2(self): return 2\nf = A().m@",
    "a method's object": "class A:\n def m(self): return 0\na = A()\na.x = @\nf = a.m",
    "a special method": "class A:\n def __call__(self): return @\nf = A()",
    "a class's attribute": "class A: x = @\nf = A()",
    "a base": "class A: x = @\nclass B(A): pass\nf = B()",
    "an abstract base": "import abc\nclass A(abc.ABC): x = @\nf = A()",
    "a property": "class A: x = property(lambda self: @)\nf = A()",
    "a static method": "class A: x = staticmethod(lambda: @)\nf = A()",
    "a class method": "class A: x = classmethod(lambda cls: @)\nf = A()",
    "a user's module": "import types\nf = types.ModuleType('weights')\nf.x = @",
    "a library's object": "import types\nf = types.SimpleNamespace(g=lambda: @)",
    "an object that pickles": "f = range(@)",
    "an array's values": "import numpy\nf = numpy.full(2000, 0)\nf[1000] = @",
    "an array's shape": "import numpy\nf = numpy.zeros((@, 2 // @))",
    "an array's type": "import numpy\nf = numpy.zeros(2, [0, 'i8', 'f8'][@])",
    "an array of objects": "import numpy\nf = numpy.array([{0: @}])",
    "a set": "f = {0, @}",
    "a key": "f = {@: 0}",
    "a container's type": "f = [0, [0], (0,)][@]",
    "the end of a list": "f = [0, [[0], 0], [[0, 0]]][@]",
    "which object is repeated": "a, b = [1], [2]\nf = [a, b, [0, a, b][@]]",
    "a tensor": (
        "import numpy\nclass T:\n def __init__(self): self.address = id(self)\n"
        " def __array__(self, *_, **__): return numpy.array([@])\n"
        " def detach(self): return self\n def cpu(self): return self\nf = T()"
    ),
}


def defined(source, number, module="__main__"):
    space = {"__name__": module}
    exec(source.replace("@", str(number)), space)
    return space["f"]


@pytest.mark.parametrize("source", OBJECTS.values(), ids=OBJECTS)
def test_an_object_is_known_again_until_a_part_of_it_changes(source):
    objects = [defined(source, number) for number in (1, 1, 2)]
    first, again, changed = map(object_fingerprint, objects)
    assert first == again != changed


@pytest.mark.parametrize(
    "source",
    ["UNUSED = @\ndef f(): return 0", "class A:\n 'Note @'\nf = A()", "f = set([0, 8][::3-2*@])"],
    ids=["an unused global", "a class's docstring", "the order of a set"],
)
def test_what_cannot_change_an_answer_does_not_change_an_objects_fingerprint(source):
    assert object_fingerprint(defined(source, 1)) == object_fingerprint(defined(source, 2))


@pytest.mark.parametrize(
    ("module", "folder", "is_read"),
    [
        ("mine", "study", True),
        ("mine", None, True),
        ("__main__", sysconfig.get_path("purelib"), True),
        ("theirs", sysconfig.get_path("purelib"), False),
        ("json.part", None, False),
        ("mimo_gibbs.part", "checkout", False),
    ],
)
def test_the_users_code_is_read_and_a_librarys_is_only_named(module, folder, is_read, monkeypatch):
    home = ModuleType(module)
    home.__file__ = folder and str(Path(folder, "file.py"))
    monkeypatch.setitem(sys.modules, module, home)
    one, two = (object_fingerprint(defined("def f(): return @", k, module)) for k in (1, 2))
    assert (one != two) == is_read


def test_an_object_that_cannot_be_read_is_never_known_again():
    lock = threading.Lock()
    assert object_fingerprint(lock) != object_fingerprint(lock)


def write_all(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text)


def test_every_form_of_import_is_followed_and_nothing_else(tmp_path):
    followed = {
        "top.py": "import numpy, mimo_gibbs, plain as p\ndef f():\n from pack.deep import leaf",
        "plain.py": "import top",
        "pack/deep/__init__.py": "from .inner import X",
        "pack/deep/inner.py": "",
        "pack/deep/leaf.py": "from . import sister\nfrom ..aunt import X",
        "pack/deep/sister.py": "",
        "pack/aunt.py": "",
    }
    write_all(followed | dict.fromkeys(["mimo_gibbs.py", "aunt.py", "pack/deep/aunt.py"], ""))
    assert set(source_files("top", tmp_path).values()) == {tmp_path / name for name in followed}


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("x = (1 +\n 2)  # three", "x = 1 + 2", True),
        ("'A'\nclass A:\n 'B'\n def f():\n  'C'\n  g()", "class A:\n def f():\n  g()", True),
        ("def f():\n g()\n h()", "def f():\n k()\n h()", False),
        ("x = a + b", "x = a - b", False),
        ("x = 0", "x = None", False),
        ("x = 1", "x = 1.0", False),
        ("x = a[1:]", "x = a[:1]", False),
        ("x = f'{a}b'", "x = f'{a}c'", False),
        ("x = f'{a}b'", "x = f'{c}b'", False),
    ],
)
def test_only_the_meaning_of_a_source_counts(one, other, is_same, tmp_path):
    write_all({"one.py": one, "other.py": other})
    assert (source_fingerprint("one", tmp_path) == source_fingerprint("other", tmp_path)) == is_same


@pytest.mark.parametrize(
    ("file", "counts"),
    [("a", True), ("new", True), ("deep/b", True), (".lock", False), ("__pycache__/c", False)],
)
def test_a_folder_is_known_by_its_files_that_are_not_hidden(file, counts):
    write_all({"net/a": "1", "net/deep/b": "2"})
    Path("net/broken").symlink_to("nowhere")
    before = file_fingerprint(Path("net"))
    write_all({f"net/{file}": "3"})
    assert (file_fingerprint(Path("net")) != before) == counts


def test_options_name_files_at_any_depth_and_folders_by_a_slash(tmp_path):
    write_all({"a.npy": "1", "b": "2", "net/c": "3"})
    others = ["net", "missing/file", "", "\0", "x" * 5000, 3, None]
    files = named_files({"one": "a.npy", "more": [{"deep": ["b", "net/"]}], "others": others})
    places = {name: path for name, (path, _) in files.items()}
    assert places == {name: tmp_path / name for name in ("a.npy", "b", "net/")}


def test_a_folder_that_holds_the_run_is_not_among_the_files(monkeypatch):
    write_all({"run/x": "1", "net/y": "2"})
    monkeypatch.chdir("run")
    assert list(named_files({"folders": ["./", "../", "../run", "../net"]})) == ["../net"]


def test_files_get_their_full_paths_but_a_bare_word_stays_while_it_can_be_opened(monkeypatch):
    write_all({"a.npy": "1", "fast": "2", "elsewhere/x": ""})
    options = {"weights": [{"first": "a.npy"}, 3], "mode": "fast", "note": "no.file"}
    files, here = named_files(options), Path.cwd()
    expected = options | {"weights": [{"first": str(here / "a.npy")}, 3]}
    assert with_full_paths(options, files) == expected
    monkeypatch.chdir("elsewhere")
    assert with_full_paths(options, files) == expected | {"mode": str(here / "fast")}


def test_a_file_that_changes_during_a_run_stops_it():
    write("a.npy", "1")
    files = named_files({"weights": "a.npy"})
    write("a.npy", "22")
    with pytest.raises(RunError, match="not the file that this run started with"):
        with_full_paths("a.npy", files)
