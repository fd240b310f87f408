"""Workers and checkpoints go by the caller's model as it is now."""

import os
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
import salabim

import stopping
from stopping import Replications

pytestmark = [pytest.mark.xdist_group("dask"), pytest.mark.filterwarnings("error::UserWarning")]

SETTINGS = """
import dataclasses

class g:
    mean = 1

@dataclasses.dataclass
class Config:
    mean: float = 1

MEAN, TABLE, config = 1, {"means": [1]}, Config()

def extra():
    return 1
"""
CLINIC = """
import settings
from settings import g

def day(rng):
    parts = g.mean, settings.MEAN, settings.TABLE["means"][0], settings.config.mean
    return rng.normal(sum(parts) + settings.extra())
"""


@pytest.fixture(params=["local", "dask"])
def away(request):
    if request.param == "local":
        return {"workers": 2}
    return {"executor": request.getfixturevalue("client").get_executor(), "workers": 2}


def run(model, **options):
    return stopping.run(Replications(model), **{"rng": 1, "rtol": 0.2, "min_tours": 16} | options)


def test_changed_settings_and_reloaded_code_reach_the_workers(module, away):
    settings, clinic = module("settings", SETTINGS), module("clinic", CLINIC)
    assert run(clinic.day, **away)["value"].value == pytest.approx(5, abs=1)
    settings.g.mean = settings.MEAN = settings.TABLE["means"][0] = settings.config.mean = 10
    settings.extra = lambda: 10
    result = run(clinic.day, **away)
    assert result["value"].value == pytest.approx(50, abs=1)
    assert result == run(clinic.day)
    module("clinic", CLINIC.replace("sum", "max"))
    assert run(clinic.day, **away)["value"].value == pytest.approx(20, abs=1)


def test_the_style_chosen_for_salabim_reaches_the_workers():
    def day(rng):
        class Clock(salabim.Component):
            def process(self):
                yield self.hold(rng.normal(10))

        env = salabim.Environment()
        Clock()
        env.run()
        return env.now()

    before = salabim.yieldless()
    salabim.yieldless(False)
    try:
        assert run(day, workers=2)["value"].value == pytest.approx(10, abs=1)
    finally:
        salabim.yieldless(before)


def test_a_model_that_must_be_imported_is_imported_as_it_now_stands(module):
    text = """
import os, threading
lock = threading.Lock()  # So it cannot be sent whole.
def day(rng):
    with lock:
        return rng.normal({} + int(os.environ.get("EXTRA", 0)))
"""
    for mean, extra in [(10, 0), (200, 0), (200, 50)]:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("EXTRA", str(extra))
            result = run(module("shop", text.format(mean)).day, workers=2)
        assert result["value"].value == pytest.approx(mean + extra, abs=1)


def test_a_model_that_writes_to_another_module_still_runs_on_workers(module):
    module("dice", "rng = None\ndef roll(): return rng.normal(5)")
    game = module("game", "import dice\ndef day(rng):\n dice.rng = rng\n return dice.roll()")
    assert run(game.day, workers=2) == run(game.day)


@pytest.mark.parametrize("output", ["rng.normal(5 + here)", "rng.random() < 0.3 + here / 2"])
def test_a_model_that_differs_there_stays_here_or_is_refused(output, client):
    home = os.getpid()

    def model(rng):
        return eval(output, {"rng": rng, "here": os.getpid() == home})

    with pytest.warns(UserWarning, match="do not run the model that is here.*one core"):
        assert run(model, workers=2) == run(model)
    with pytest.raises(RuntimeError, match="do not run the model that is here"):
        run(model, executor=client.get_executor())


def test_a_heavy_module_is_imported_unless_it_has_been_changed(module):
    text = "import numpy as np\nDATA = np.ones(10**6)\ndef day(rng): return rng.normal(9 * DATA[0])"
    heavy = module("heavy", text)
    assert run(heavy.day, workers=2) == run(heavy.day)
    heavy.DATA[0] = 2
    assert run(heavy.day, workers=2)["value"].value == pytest.approx(18, abs=1)


def test_an_error_that_arises_only_on_a_cluster_gets_through(client):
    home = os.getpid()
    with pytest.raises(ZeroDivisionError, match="do not run the model that is here"):
        run(lambda rng: rng.normal(5) / (os.getpid() == home), executor=client.get_executor())


class Scenario:
    """Keeps its random numbers on itself, and lets other threads in while it does."""

    def __call__(self, seed):
        self.rng = random.Random(seed)
        time.sleep(1e-4)
        return self.rng.gauss(1, 0.5)


def global_seed(seed):
    random.seed(seed)
    time.sleep(1e-4)
    return random.gauss(1, 0.5)


@pytest.mark.parametrize("model", [Scenario(), global_seed])
def test_threads_share_neither_a_model_nor_a_global_seed(model, client, threaded_client):
    source, options = (
        Replications(model, integer_seed=True),
        {"rng": 1, "rtol": 0.2, "min_tours": 32},
    )
    alone = stopping.run(source, **options)
    with ThreadPoolExecutor(4) as threads:
        for executor in (threads, client.get_executor(), threaded_client.get_executor()):
            assert stopping.run(source, executor=executor, **options) == alone


def test_a_thread_that_never_returns_is_ended_with_its_run(short):
    def endless(rng):
        while True:
            time.sleep(0.01)

    with ThreadPoolExecutor(2) as threads:
        short(run, endless, executor=threads, max_seconds=0.1)
        assert run(lambda rng: rng.normal(5), executor=threads, max_seconds=30).converged


@pytest.mark.parametrize(
    "draw", ["np.random.random(), random.random()", "np.random.default_rng().random(), 0.5"]
)
def test_a_model_that_ignores_its_seed_runs_and_no_number_comes_twice(draw, module, tmp_path):
    text = f"""
import random, threading, numpy as np
random.seed(42); np.random.seed(42)
lock = threading.Lock()
def day(rng):
    with lock, open({str(tmp_path / "log")!r}, "a") as log:
        print(*(values := ({draw})), file=log)
    return sum(values)
"""
    model, state = module("careless", text).day, random.getstate()
    result = run(model, workers=2)
    for column in np.loadtxt(tmp_path / "log").T:
        assert len(set(column)) >= result.observations or set(column) == {0.5}
    assert random.getstate() == state


def test_a_model_with_a_generator_of_its_own_runs_here(away):
    own = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="ignores its seed"):
        assert run(lambda rng: own.normal(5), **away).converged


class Jam(Exception):
    def __init__(self, where, when):
        super().__init__(f"jam at {where}, time {when}")
        self.where, self.lock = where, threading.Lock()


class Prefixed(Exception):
    def __init__(self, where):
        super().__init__(f"at {where}")


ERRORS = [
    lambda: Jam("desk", 3),
    lambda: Prefixed("desk"),
    lambda: FileNotFoundError(2, "No such file", "rates.csv"),
    lambda: TimeoutError("the solver gave up"),
]


def failing(error, chance):
    def model(rng):
        if rng.random() < chance:
            raise error()
        return rng.exponential()

    return model


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("chance", [1, 0.1])
def test_a_model_s_own_error_gets_through(error, chance, client):
    with pytest.raises(type(error())) as caught:
        run(failing(error, chance), executor=client.get_executor())
    assert str(caught.value) == str(error())


def test_an_error_that_holds_part_of_the_model_leaves_the_model_here_as_it_was(module):
    text = """
MEAN, CHANCE = 1, 0.1
class Patient:
    def need(self):
        return MEAN
def day(rng):
    if rng.random() < CHANCE:
        raise LookupError("no bed", Patient())
    return rng.normal(Patient().need())
"""
    ward = module("ward", text)
    with pytest.raises(LookupError) as caught:
        run(ward.day, workers=2)
    assert isinstance(caught.value.args[1], ward.Patient)
    ward.MEAN, ward.CHANCE = 50, 0
    assert run(ward.day)["value"].value == pytest.approx(50, abs=1)


def test_an_error_keeps_its_fields_and_its_traceback():
    with pytest.raises(Jam) as caught:
        run(failing(ERRORS[0], 0.1), workers=2)
    assert caught.value.where == "desk"
    assert "raise error()" in str(caught.value.__cause__)


@pytest.mark.parametrize("output", ["rng.normal(10 * rates[0])", "rng.random() < rates[0]"])
def test_a_checkpoint_refuses_a_model_whose_behaviour_has_changed(output, tmp_path):
    def model(rng):
        return eval(output, {"rng": rng, "rates": rates})

    rates, path = [0.3], tmp_path / "run.json"
    first = run(model, checkpoint=path)
    assert run(model, checkpoint=path) == first
    rates[0], stored = 0.7, path.read_bytes()
    with pytest.raises(ValueError, match="another model") as caught:
        run(model, checkpoint=path)
    assert (path.read_bytes(), caught.value.result.observations) == (stored, 0)


@pytest.mark.parametrize("changed", ["g.surge", "g.costs", "g.mix"])
def test_a_checkpoint_refuses_a_setting_that_only_a_rare_event_reads(changed, tmp_path):
    class g:
        surge, costs, mix, days, log = 5, [1, 2], pandas.DataFrame({"share": [0.5]}), 0, [0]
        unread = 1

    class Ward:
        def extra(self):
            g.log.append(1)
            return g.surge * g.costs[1] * g.mix["share"][0]

    def model(rng):
        g.days += 1
        return rng.normal(10) + (ward.extra() if rng.random() < 0.02 else 0)

    ward, path = Ward(), tmp_path / "run.json"
    first = run(model, rtol=0.01, checkpoint=path)
    assert len(g.log) > 1
    g.unread = 2
    assert run(model, rtol=0.01, checkpoint=path) == first
    setattr(g, changed[2:], getattr(g, changed[2:]) * 2)
    with pytest.raises(ValueError, match=re.escape(f"{changed} has changed")):
        run(model, rtol=0.01, checkpoint=path)


def test_a_model_that_ignores_its_seed_resumes_without_repeating_itself(tmp_path):
    def carrying(own):
        return lambda rng: own[0].normal(5)

    def careless(rng):
        seen.append(random.gauss(5, 1))
        return seen[-1]

    seen = []
    for rtol in (0.1, 0.02):
        random.seed(42)
        result = run(careless, rtol=rtol, checkpoint=tmp_path / "global.json")
    assert len(set(seen)) == result.observations

    path, own = tmp_path / "own.json", [np.random.default_rng(1)]
    first = run(carrying(own), checkpoint=path)
    assert run(carrying(own), checkpoint=path) == first
    with pytest.warns(UserWarning, match="starts again"):
        assert run(carrying([np.random.default_rng(1)]), checkpoint=path) == first


def test_a_checkpoint_takes_a_function_with_a_variable_that_was_never_set(tmp_path):
    def model(rng):
        return rng.normal(staff if shifts else 10)

    if shifts := False:
        staff = 3
    assert run(model, checkpoint=tmp_path / "run.json")["value"].value == pytest.approx(10, abs=1)
