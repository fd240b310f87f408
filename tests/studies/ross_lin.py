"""Ross and Lin (2001), Tables 1 to 7: the variance of a mean of a million runs."""

from attrs import evolve
from joblib import Parallel, delayed

from simulators import Exponential, Queue
from tests.report import header, row
from tests.studies.reference import fixed

RUNS = 10**6
CONTROLS = {
    "none": lambda block: {},
    "ΣA": lambda block: {"a": block.controls["gaps"].sum(axis=1)},
    "ΣS": lambda block: {"s": block.controls["services"].sum(axis=1)},
    "Σ(S − A)": lambda block: {
        "d": (block.controls["services"] - block.controls["gaps"]).sum(axis=1)
    },
    "ΣA, ΣS": lambda block: CONTROLS["ΣA"](block) | CONTROLS["ΣS"](block),
    "each A": lambda block: {"a": block.controls["gaps"]},
    "each S": lambda block: {"s": block.controls["services"]},
    "each A, S": lambda block: block.controls,
    "N": lambda block: {"n": block.values["arrivals"] - 100.0},
    # The paper's sum is not centred on the count, so it carries the count's noise too.
    "ΣS to N − 1": lambda block: {"s": CONTROLS["ΣS"](block)["s"] + CONTROLS["N"](block)["n"]},
    "N, ΣS": lambda block: CONTROLS["N"](block) | CONTROLS["ΣS"](block),
}
EACH = ("none", "each A", "each S", "each A, S")


class Only:
    """A source with just some of its controls."""

    def __init__(self, source, controls):
        self.source, self.pick = source, CONTROLS[controls]

    def plan(self, request):
        plan = self.source.plan(request)
        return evolve(
            plan, draw=lambda order: (evolve(b, controls=self.pick(b)) for b in plan.draw(order))
        )


def lines():
    """The tables, the source's name, the source, and the published variance for each control."""
    even, slow = (Queue(Exponential(1), Exponential(mean)) for mean in (1, 2))
    first, until = even.first, even.until
    yield (
        "1, 5",
        "until(100)",
        until(100),
        {"none": 0.285, "N": 0.169, "ΣS to N − 1": 0.078, "N, ΣS": 0.077},
    )
    yield (
        "1",
        "proportional strata",
        until(100, stratify=True, allocation="proportional"),
        {"none": 0.161},
    )
    yield (
        "1, 5",
        "dynamic strata",
        until(100, stratify=True),
        {"none": 0.142, "ΣS": 0.054, "each S": 0.034},
    )
    sums = {"ΣA": 0.138, "ΣS": 0.105, "Σ(S − A)": 0.060, "ΣA, ΣS": 0.057}
    yield (
        "2, 3, 6",
        "first(100)",
        first(100),
        dict(zip(EACH, (0.185, 0.130, 0.091, 0.037), strict=True)) | sums,
    )
    for on, published in (("arrivals", (0.130, 0.051, 0.036)), ("last", (0.128, 0.049, 0.034))):
        controls = dict(zip(("none", "ΣS", "each S"), published, strict=True))
        yield "2, 4", f"strata on {on}", first(100, stratify=on), controls
    for table, name, source, published in [
        ("6", "conditional", first(100, conditional=True), (0.145, 0.090, 0.084, 0.029)),
        ("7", "first(100), μ = 0.5", slow.first(100), (1.549, 1.261, 0.297, 0.009)),
        (
            "7",
            "conditional, μ = 0.5",
            slow.first(100, conditional=True),
            (0.874, 0.586, 0.318, 0.030),
        ),
    ]:
        yield table, name, source, dict(zip(EACH, published, strict=True))


def variance(source, controls):
    return fixed(Only(source, controls), "total_wait", RUNS).standard_error ** 2


def main():
    header("Ross and Lin, table", "source", "controls: ours (published)")
    for table, name, source, published in lines():
        ours = Parallel(-1)(delayed(variance)(source, controls) for controls in published)
        pairs = zip(published.items(), ours, strict=True)
        row(table, name, "; ".join(f"{key}: {v:.3f} ({p:.3f})" for (key, p), v in pairs))
