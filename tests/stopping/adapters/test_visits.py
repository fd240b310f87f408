"""One definition of a visit: the same wards in every library, against their own logs."""

import itertools
import math
import re

import ciw
import numpy as np
import pytest
import salabim
from attrs import evolve

import stopping
from stopping.adapters import CiwModel, SalabimModel, _path
from tests.stopping.adapters.clinics import agrees, briefly, first
from tests.stopping.adapters.wards import KINDS, LIBRARIES, Ward, in_ciw, in_salabim, in_simpy

every_library = pytest.mark.parametrize("build", LIBRARIES)
SHIFTS = ((3, 8), (1, 6), (0, 2), (2, 8))
WARDS = {
    "priorities": Ward(),
    "preemption": Ward(preemptive=True),
    "patience": Ward(patience=1),
    "ties": Ward(patience=1, whole_minutes=True, rates=(1, 1), shifts=((1, math.inf),)),
    "a small room": Ward(room=2),
    "shifts": Ward(shifts=SHIFTS),
}


def in_service(entry, end=math.inf):
    return sum(min(stop, end) - min(start, end) for start, stop in entry.spells)


def per_visit(log):
    served = [each for each in log if each.fate == "served"]
    waits = np.array([each.left - each.came - in_service(each) for each in served])
    return {
        "{0}wait": waits.mean(),
        "{0}sojourn": np.mean([each.left - each.came for each in served]),
        "{0}sojourn - {0}wait": np.mean([in_service(each) for each in served]),
        "{0}blocked": np.mean([not e.spells or e.spells[0][0] > e.came for e in log]),
        "{0}lost": np.mean([each.fate == "lost" for each in log]),
        "{0}abandoned": np.mean([each.fate == "abandoned" for each in log]),
        "{0}priority": np.mean([each.priority for each in log]),
        "P({0}served == 1 and {0}wait <= 0.5)": (waits <= 0.5).sum() / len(log),
    }


def time_on_duty(ward, log, end, *, relieved):
    """Ciw brings a whole new crew at each shift, while the old one finishes what it has in hand."""
    starts, stops = np.array([spell for each in log for spell in each.spells]).T
    total = opens = 0
    for servers, hours in itertools.cycle(ward.shifts):
        closes = min(opens + hours, end)
        if relieved:
            overtime = (stops.clip(max=closes) - opens)[starts < opens].clip(min=0).sum()
        else:
            ticks = np.unique(np.concatenate([starts, stops, [opens, closes]]).clip(opens, closes))
            busy = ((starts <= ticks[:-1, None]) & (ticks[:-1, None] < stops)).sum(axis=1)
            overtime = (busy - servers).clip(min=0) @ np.diff(ticks)
        total, opens = total + servers * (closes - opens) + overtime, closes
        if closes == end:
            return total


@every_library
@pytest.mark.parametrize("ward", WARDS.values(), ids=WARDS)
def test_every_variable_of_every_kind_equals_the_models_own_log(build, ward, monkeypatch):
    monkeypatch.setattr(_path, "IDLE_EVENTS", 500)
    ward = evolve(ward, each=150)
    twin, own_log = build(ward)
    first(twin, 10**4, ["wait"])
    log = own_log()
    assert len(log) == 300
    # A roster never runs out of events, so the levels end with the arrivals.
    end = max(each.came if len(ward.shifts) > 1 else each.left for each in log)
    on_duty = time_on_duty(ward, log, end, relieved=build is in_ciw)
    expected = {}
    for kind in ("", *KINDS):
        some = [each for each in log if kind in ("", each.kind)]
        present = sum(min(each.left, end) - each.came for each in some)
        busy = sum(in_service(each, end) for each in some)
        figures = per_visit(some) | {
            "{0}in_system": present / end,
            "{0}queue_length": (present - busy) / end,
            "{0}utilization": busy / on_duty,
            "{0}served / time": sum(each.fate == "served" for each in some) / end,
        }
        expected |= {label.format(kind and f"{kind}."): v for label, v in figures.items()}
    expected["mean(wait | priority == 1)"] = expected["routine.wait"]
    assert first(build(ward)[0], 10**4, list(expected)) == pytest.approx(expected, abs=1e-9)


def test_the_wards_meet_what_they_are_named_for():
    def log(name, build):
        source, own_log = build(evolve(WARDS[name], each=100))
        first(source, 10**4, ["wait"])
        return own_log()

    for build in LIBRARIES:
        assert any(len(each.spells) > 1 for each in log("preemption", build))
        assert any(each.fate == "lost" for each in log("a small room", build))
        tied = log("ties", build)
        freed = {each.left for each in tied if each.fate == "served"}
        assert any(each.fate == "abandoned" and each.left in freed for each in tied)


@every_library
@pytest.mark.parametrize(
    ("preemptive", "exact"),
    [
        (False, {"urgent.wait": 0.5 / 0.75, "routine.wait": 0.5 / (0.75 * 0.5)}),  # Cobham.
        (True, {"urgent.sojourn": 1 / 0.75, "routine.sojourn": 1 / (0.75 * 0.5)}),
    ],
)
def test_priority_queues_agree_with_their_closed_forms(build, preemptive, exact):
    ward = Ward(rates=(0.25, 0.25), shifts=((1, math.inf),), preemptive=preemptive)
    exact = exact | {"urgent.blocked": 0.25 if preemptive else 0.5, "routine.utilization": 0.25}
    agrees(briefly(build(ward)[0], exact, rtol=0.1 if build is in_simpy else 0.3), exact)


@every_library
def test_a_desk_on_shifts_with_a_daily_cycle(build):
    source, own_log = build(Ward(shifts=SHIFTS, rates=(0.5, 0.5)))
    metrics = ["wait", "urgent.wait", "in_system"]
    result = briefly(source, metrics, cycle=24, rtol=0.3)
    log = own_log()
    own = {
        "wait": per_visit(log)["{0}wait"],
        "urgent.wait": per_visit([each for each in log if each.kind == "urgent"])["{0}wait"],
        "in_system": sum(each.left - each.came for each in log) / log[-1].left,
    }
    assert result.converged
    for label, value in own.items():
        assert result[label].value == pytest.approx(value, abs=result[label].standard_error)


@every_library
def test_grouping_by_priority_gives_each_kinds_own_figure(build):
    ward = Ward(each=150)
    kinds = first(build(ward)[0], 10**4, ["urgent.wait", "routine.wait"])
    with pytest.warns(stopping.PrecisionWarning):
        groups = stopping.run(build(ward)[0], by="priority", warmup=0, controls=False)
    assert list(groups[0]) == ["wait", "blocked"]
    assert [groups[key]["wait"].value for key in (0, 1)] == pytest.approx(list(kinds.values()))


@pytest.mark.parametrize(
    ("metric", "by", "error"),
    [
        ("queue_length", "priority", "cannot be grouped by priority"),
        ("served / time", "priority", "cannot be grouped by priority"),
        ("urgent.wait - routine.wait", None, "different visits"),
        ("P(urgent.wait > 1 and routine.wait > 1)", None, "different visits"),
    ],
)
def test_variables_that_never_share_a_row_are_not_combined(metric, by, error):
    with pytest.raises(ValueError, match=error):
        stopping.run(in_simpy(Ward())[0], metric, by=by)


def notes(source, metrics):
    with pytest.warns(stopping.PrecisionWarning):
        return " ".join(stopping.run(source, metrics, rtol=1e-9).notes)


@every_library
def test_a_note_names_the_kinds_that_a_metric_pools(build):
    said = notes(build(Ward(each=50))[0], ["utilization", "urgent.wait"]).lower()
    assert "utilization: these kinds of customer are pooled" in said
    assert re.search(r"ask for \w+\.utilization", said)
    assert "routine 50%" in said
    assert "urgent 50%" in said
    assert "pooled" not in notes(build(Ward(each=50))[0], ["urgent.wait", "routine.utilization"])


def test_a_note_says_that_waits_are_of_those_served():
    metric = "P(urgent.wait <= 1)"
    for_all = "P(urgent.served == 1 and urgent.wait <= 1)"
    assert for_all in notes(in_simpy(Ward(each=50, patience=1))[0], metric)
    assert for_all not in notes(in_simpy(Ward(each=50))[0], metric)


def test_a_kind_that_never_comes_is_named(monkeypatch):
    monkeypatch.setattr(_path, "KIND_WITHIN", 2000)
    seen = "No customer of the kind 'urgnet' came .* kinds seen are routine 5.*, urgent 4"
    with pytest.raises(ValueError, match=seen):
        stopping.run(in_simpy(Ward())[0], "urgnet.queue_length", atol=0.1)
    assert "kind 'urgnet'" in notes(in_salabim(Ward(each=20))[0], "urgnet.wait")
    with pytest.raises(ValueError, match=r"did you mean 'urgent\.wait'"):
        stopping.run(in_ciw(Ward())[0], "urgnet.wait")


def test_no_tour_starts_while_preemption_is_in_progress():
    ward = Ward(rates=(0.25, 0.25), shifts=((1, math.inf),), preemptive=True)
    result = stopping.run(in_simpy(ward)[0], "sojourn", method="regenerative", rtol=0.2)
    agrees(result, {"sojourn": 2})
    assert result.tours / result.observations == pytest.approx(0.5, rel=0.15)


def impatient_in_salabim():
    env = salabim.Environment(yieldless=False)
    desk = salabim.Resource()

    class Patient(salabim.Component):
        def process(self):
            while not self.isclaiming(desk):
                yield self.request(desk, fail_delay=0.3)
            yield self.hold(1)

    Patient(), Patient(at=0.5)
    return SalabimModel(env, desk)


def impatient_in_ciw():
    class Back(ciw.routing.Leave):
        def next_node_for_jockeying(self, ind):
            return self.simulation.nodes[1]

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([1, 0.5, math.inf])],
        service_distributions=[ciw.dists.Deterministic(1)],
        reneging_time_distributions=[ciw.dists.Deterministic(0.3)],
        number_of_servers=[1],
        routing=ciw.routing.NetworkRouting([Back()]),
    )
    return CiwModel(ciw.Simulation(network))


@pytest.mark.parametrize("build", [impatient_in_salabim, impatient_in_ciw])
def test_leaving_the_line_and_asking_again_at_once_is_one_visit(build):
    exact = {"wait": 0.25, "abandoned": 0, "blocked": 0.5}
    assert first(build(), 100, list(exact)) == pytest.approx(exact)
