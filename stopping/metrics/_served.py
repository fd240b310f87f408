"""The note for a share of waits that leaves out the customers who were never served."""

from __future__ import annotations

from collections.abc import Mapping

from ._forms import Compound, Condition, Metric, Proportion


def of_those_served(metrics: Mapping[str, Metric], waits: Mapping[str, str]) -> list[str]:
    """Notes for a model in which customers are lost or abandon.

    Args:
        metrics: By label.
        waits: For each variable that only the served have, the variable that is 1 for them and 0
            for the rest: ``{"wait": "served"}``.
    """
    forms = {}
    for label, metric in metrics.items():
        if not isinstance(metric, Proportion) or not set(metric.event.variables) <= waits.keys():
            continue
        event, served = metric.event, waits[metric.event.variables[0]]
        if metric.given and {served, *waits}.intersection(metric.given.variables):
            continue  # The condition already speaks of the served alone.
        if isinstance(event, Condition) and event.operator.startswith(">"):
            offered = Compound("or", (Condition(served, "==", 0), event))
        else:
            offered = Compound("and", (Condition(served, "==", 1), event))
        forms[label] = Proportion(offered, metric.given)
    if not forms:
        return []
    first, *rest = forms
    subject = f"{first} and the other shares of waits are" if rest else f"{first} is"
    return [
        f"{subject} of those served, leaving out any who are lost or abandon. For a share of all "
        f"offered calls, ask for {forms[first]}."
    ]
