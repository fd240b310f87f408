import os
import subprocess
import sys

import pytest

HEAVY = {"numba", "scipy", "pandas", "statsmodels", "matplotlib", "simpy", "ciw", "salabim"}
DRAW = (
    "import numpy, simulators; simulators.Exponential(1).sample(numpy.random.default_rng(), 9999)"
)


def python(code, **environment):
    command, env = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True)


def loaded(code):
    return set(python(f"import sys; {code}; print(*sys.modules)").stdout.split())


def test_imports_are_light():
    assert not loaded("import stopping._command") & (HEAVY | {"simulators"})
    assert not loaded("import simulators._command") & HEAVY


def test_a_first_compile_is_announced_and_then_cached(tmp_path):
    first, second = (python(DRAW, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert (first.count("Compiling"), second) == (1, "")


def test_kernels_work_where_no_cache_can_be_written():
    # Permissions do not stop root, so fail numba's own probe of each folder.
    refuse = (
        "import tempfile\n"
        "def refuse(*args, **options): raise PermissionError\n"
        "tempfile.TemporaryFile = refuse\n"
    )
    assert "Compiling" in python(refuse + DRAW).stderr


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    import stopping

    result = stopping.run(stopping.Replications(lambda rng: rng.random()), rtol=0.2)
    for name in [name for name in sys.modules if name.startswith("matplotlib")] + ["matplotlib"]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        result.plot()
