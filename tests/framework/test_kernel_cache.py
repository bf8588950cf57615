"""A kernel's cache follows all that the kernel uses, and never stops a run."""

import json
import os
import subprocess
import sys
import types
from typing import NamedTuple

import numpy as np
import pytest
from support.running import ROOT

from gyro.numerics import kernel
from gyro.numerics._fingerprint import fingerprint
from gyro.numerics._kernel_cache import KernelCache

INNER = """
from gyro.numerics import kernel
GAIN = {gain}

@kernel(inline=True)
def amplify(x):
    return GAIN * x + {offset}
"""
OUTER = """
import json, inner
from gyro.numerics import kernel

@kernel()
def twice(x):
    return 2 * inner.amplify(x)

print(json.dumps([twice(1.0), bool(twice.compiled.stats.cache_hits)]))
"""
COMPILING = (
    "Compiling the solver for this computer. That can take a minute, and is done only once.\n"
)


@pytest.fixture
def run(tmp_path):
    """Return a function that gives the outer kernel's answer, whether it was cached, and stderr."""
    (tmp_path / "outer.py").write_text(OUTER)

    def run(gain=3.0, offset=0.0, prelude=""):
        (tmp_path / "inner.py").write_text(INNER.format(gain=gain, offset=offset))
        done = subprocess.run(
            [sys.executable, "-B", "-c", f"{prelude}\nimport outer"],
            cwd=tmp_path,
            env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return *json.loads(done.stdout), done.stderr

    return run


def test_an_edit_to_another_file_is_compiled_in(run, tmp_path):
    assert run() == (6.0, False, COMPILING)
    assert run() == (6.0, True, "")
    assert run(gain=4.0) == (8.0, False, COMPILING)
    assert run(gain=4.0, offset=1.0) == (10.0, False, COMPILING)
    assert len(list(tmp_path.rglob("*.kernel"))) == 2, "outdated files are removed"


def test_a_damaged_cache_is_compiled_again_and_mended(run, tmp_path):
    run()
    emptied, flipped = sorted(tmp_path.rglob("*.kernel"))
    emptied.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[len(content) // 3] ^= 1
    flipped.write_bytes(content)
    assert run() == (6.0, False, COMPILING)
    assert run() == (6.0, True, "")


NO_WRITABLE_FOLDER = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError(13, "Permission denied")
tempfile.TemporaryFile = refuse  # numba's test of a folder; the tests may run as root
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.mark.parametrize("prelude", [NO_WRITABLE_FOLDER, FULL_DISK], ids=["read-only", "full"])
def test_an_unwritable_cache_costs_only_time(run, tmp_path, prelude):
    answer, cached, said = run(prelude=prelude)
    assert (answer, cached) == (6.0, False)
    assert said.count("NUMBA_CACHE_DIR") == 1
    assert [file for file in (tmp_path / "cache").rglob("*") if file.is_file()] == []


def test_an_inlined_kernel_is_compiled_once_for_all_constants(monkeypatch):
    monkeypatch.setattr(KernelCache, "load_overload", lambda *_: None)

    @kernel(inline=True)
    def entry(values, index):
        return values[index]

    @kernel()
    def total(values, mixed):
        return entry(values, 0) + entry(values, 2) + entry(mixed, 0)

    assert total(np.array([1.0, 2.0, 4.0]), (8.0, True)) == 13
    assert len(entry.compiled.signatures) == 2  # one for the array, and one for the tuple


class Forward(NamedTuple):
    a: float
    b: float


class Backward(NamedTuple):
    b: float
    a: float


Backward.__qualname__ = Forward.__qualname__


def module_with(value):
    module = types.ModuleType("constants")
    module.x = value
    return module


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (1, 1.0),
        ((1.0, (2.0,)), (1.0, (3.0,))),
        (np.arange(5000.0), np.where(np.arange(5000) == 2500, 0, np.arange(5000.0))),
        (Forward, Backward),
        (Forward(1, 2), Backward(1, 2)),
        (module_with(1.0), module_with(2.0)),
        (kernel()(lambda x: x), kernel(reorder=True)(lambda x: x)),
        (kernel()(lambda x=1: x), kernel()(lambda x=2: x)),
    ],
    ids=["type", "tuple", "array", "class", "named tuple", "module", "options", "default"],
)
def test_the_fingerprint_sees_every_kind_of_global(one, other):
    def of(value):
        namespace = {"used": value}
        exec("def outer():\n    def inner():\n        return used.x\n    return inner()", namespace)
        return fingerprint(namespace["outer"], {})

    assert of(one) == of(one) != of(other)


def test_no_plugin_compiles_by_itself():
    sources = (ROOT / "plugins").rglob("*.py")
    assert [path.name for path in sources if "import numba" in path.read_text()] == []
