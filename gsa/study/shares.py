"""The checks that Dirichlet shares add up to 1."""

from collections.abc import Iterator

import numpy as np

from gsa.errors import listed
from gsa.files.document import Document
from gsa.sampling.hypercube import Hypercube
from gsa.sampling.shares import Dirichlet
from gsa.study.study import Study
from gsa.study.variation import joints_of

_TRIALS = 64  # runs of each scenario
_LEEWAY = 1e-5  # of the sum, for shares that are typed as 0.333333


def check_shares(document: Document, study: Study) -> None:
    if document.problems:
        return
    common = [joint for joint in study.variation.joints if isinstance(joint, Dirichlet)]
    for scenario in study.scenarios:
        key = ("scenarios", scenario.name) if study.text.get("scenarios") else ("combinations",)
        space = scenario.space
        own = [joint for joint in space.joints if isinstance(joint, Dirichlet) and joint not in common]
        if not (common or own):
            continue

        for joint in own:
            for names, source in study.dependent.items():
                if not (set(names) <= set(joint.names) or set(names).isdisjoint(joint.names)):
                    message = f"these shares take only some of {listed(names)}, which are dependent through {source}"
                    document.report(key, message, "Give all of them, or none.")

        values = scenario.changed(Hypercube(_TRIALS, len(space.names), 0).values(space, 0, _TRIALS))
        for joint in (*common, *own):
            if not np.abs(sum(values[name] for name in joint.names) - 1).max() <= _LEEWAY:
                first, second = joint.names[:2]
                remedy = (
                    f'Change them together, as in {first} = "0.5*{first}" with {second} = "{second} + 0.5*{first}".'
                )
                message = f"in '{scenario.name}', the shares {listed(joint.names)} no longer add up to 1"
                document.report(key, message, remedy)


def on_shares(study: Study) -> Iterator[str]:
    values = study.variation.values
    for joint in joints_of(study.variation.ranges):
        if "prcc" in study.text:
            yield f"The shares {listed(joint.names)} cannot move one at a time, so their PRCC misleads. Use [shapley]."
        if abs((total := sum(values[name] for name in joint.names)) - 1) > _LEEWAY:
            yield f"At the baseline, the shares {listed(joint.names)} add up to {total:g}. Correct them in [set]."
