import random
import sys

import ciw
import pytest
import salabim
from ciw import dists

import stopping
from stopping._watch import ciw_draws, salabim_draws
from stopping.adapters import CiwModel, SalabimModel

from .heard import assert_centred, heard

pytestmark = pytest.mark.filterwarnings("ignore::stopping.PrecisionWarning")


def clinic():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[dists.Exponential(1), None],
        service_distributions=[dists.Normal(0.2, 0.6), dists.Empirical([0.2, 3, 0.5])],
        batching_distributions=[dists.Binomial(2, 0.5), dists.Deterministic(1)],
        reneging_time_distributions=[dists.Uniform(5, 30), None],
        routing=[[0.0, 0.5], [0.1, 0.0]],
        number_of_servers=[1, 1],
    )
    return ciw.Simulation(network)


@pytest.mark.parametrize(
    ("law", "places"),
    [
        (dists.Uniform(1, 3), 1),
        (dists.Triangular(1, 2, 7), 1),
        (dists.Gamma(2, 3), 1),
        (dists.Normal(-0.5, 1), 1),
        (dists.Lognormal(0, 1.5), 1),
        (dists.Weibull(2, 0.7), 1),
        (dists.Empirical([9, 1, 4, 1]), 1),
        (dists.Pmf([9, 1, 4], [0.1, 0.6, 0.3]), 1),
        (dists.Erlang(2, 3), 1),
        (dists.HyperExponential([1, 9], [0.4, 0.6]), 2),
        (dists.Poisson(2), 1),
        (dists.Geometric(0.3), 1),
        (dists.Exponential(1) / dists.Uniform(1, 2), 2),
        (dists.MixtureDistribution([dists.Exponential(1), dists.Deterministic(1)], [0.3, 0.7]), 2),
        (dists.Deterministic(1), 0),
    ],
    ids=str,
)
def test_ciw_distributions(law, places):
    simulation = clinic()
    ciw.seed(2)
    with ciw_draws(simulation):
        values, controls = heard(law.sample, 3000)
    ciw.seed(2)
    assert values == [law.sample() for _ in values]
    assert_centred(controls, places)


@pytest.mark.parametrize(
    ("make", "places"),
    [
        (lambda: salabim.Exponential(2, randomstream=salabim.Random(3)), 1),
        (lambda: salabim.Bounded(salabim.Normal(1, 2), lowerbound=0), 1),
        (lambda: salabim.Exponential(2).__floordiv__(1), 1),
        (lambda: salabim.Map(salabim.Uniform(0, 2), int), 1),
        (lambda: salabim.IntUniform(1, 4), 1),
        (lambda: salabim.Triangular(1, 7, 2), 1),
        (lambda: salabim.Erlang(2, rate=3), 1),
        (lambda: salabim.Weibull(2, 1.5), 1),
        (lambda: salabim.Beta(2, 3), 1),
        (lambda: salabim.Poisson(2), 1),
        (lambda: salabim.Pdf([5, 1, 2], 1), 1),
        (lambda: salabim.Pdf([salabim.Exponential(1), 2], [30, 70]), 2),
        (lambda: salabim.Cdf([0, 0, 1, 80, 9, 100]), 1),
        (lambda: salabim.Distribution("Gamma(2, 3)"), 1),
        (lambda: salabim.Constant(1), 0),
    ],
)
def test_salabim_distributions(make, places):
    random.seed(2)
    with salabim_draws():
        law = make()
        values, controls = heard(law.sample, 3000)
    assert type(getattr(law, "randomstream", random)) in (type(random), salabim.Random)
    random.seed(2)
    law = make()
    assert values == [law.sample() for _ in values]
    assert_centred(controls, places)


def test_a_ciw_network_takes_the_same_path_and_gains():
    watched, plain = clinic(), clinic()
    found = {}
    for simulation, controls in [(watched, True), (plain, False)]:
        ciw.seed(3)
        options = {"rtol": 1e-3, "max_observations": 6000, "controls": controls}
        found[controls] = stopping.run(CiwModel(simulation), "node1.utilization", **options)
    assert str(watched.get_all_records()) == str(plain.get_all_records())
    assert found[True]["node1.utilization"].variance_reduction > 3
    assert found[False]["node1.utilization"].variance_reduction is None


def test_a_salabim_model_takes_the_same_path_and_gains():
    def run(controls):
        env = salabim.Environment(random_seed=1, yieldless=True)
        desk = salabim.Resource()

        class Customer(salabim.Component):
            def process(self):
                self.request(desk)
                self.hold(salabim.Triangular(0, 1.5, 0.3))

        salabim.ComponentGenerator(Customer, iat=salabim.Exponential(1))
        options = {"rtol": 1e-3, "max_observations": 3000, "controls": controls}
        estimate = stopping.run(SalabimModel(env, desk), "utilization", **options)["utilization"]
        return estimate.variance_reduction, env.now(), random.random()

    watched, plain = run(True), run(False)
    assert watched[1:] == plain[1:]
    assert watched[0] > 2
    assert plain[0] is None


def test_all_is_put_back_after_an_error_but_a_new_seed_stands():
    def names():
        modules = [each for name, each in sys.modules.items() if name.startswith("ciw")]
        owners = [*modules, *simulation.nodes, salabim.Exponential.__base__]
        return [{k: id(v) for k, v in vars(each).items() if k != "rng"} for each in owners]

    simulation = clinic()
    before, rng = names(), ciw.rng
    with pytest.raises(ZeroDivisionError), ciw_draws(simulation), salabim_draws():
        dists.Exponential(1).sample() / 0
    assert names() == before
    assert ciw.rng is rng
    with ciw_draws(simulation):
        ciw.seed(5)
        reseeded = ciw.rng
    assert ciw.rng is reseeded
