"""manifest.json: all that is needed to understand, cite and redraw a result."""

import platform
from collections import defaultdict
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import numpy as np

from gsa.engine.outputs import R0, Output
from gsa.execution.chunks import versions
from gsa.execution.plan import Plan
from gsa.methods.base import Method
from gsa.results.folder import FORMAT
from gsa.sampling.dependence import Joint
from gsa.sampling.design import Design
from gsa.sampling.distributions import Distribution
from gsa.study.advice import disease_free_rules, kinds_of_numbers, states_the_square
from gsa.study.study import Study

_MOST_PAIRS = 200


def new_manifest(name: str, title: str, **entries: Any) -> dict[str, Any]:
    """Every key. The defaults are those of runs that were made elsewhere, which have no study."""
    libraries = versions() | {library: version(library) for library in ("pandas", "joblib")}
    return {
        "format": FORMAT,
        "name": name,
        "title": title,
        "seed": None,
        "versions": {"python": platform.python_version(), **libraries},
        "warnings": [],
        "timings": {},
        "runs": {},
        "methods": {},
        "outputs": [],
        "sampled": [],
        "scenarios": ["baseline"],
        "differences": [],
        "ranges": [],
        "dependence": [],
        "solver": None,
        "solver_check": {},
        "agreement": [],
        "diagnostics": {},
        "disease_free": [],
        "formula_is_square": False,
        "identity": None,
        "source": None,
        "study": {},
        "model": {},
    } | entries


def describe_output(output: Output) -> dict[str, Any]:
    place = {"array": output.array, "over": list(output.over), "labels": list(output.labels)} if output.array else {}
    return {
        "name": output.name,
        **place,
        "series": output.series,
        "is_r0": output.node is R0,
        "is_condition": output.is_condition,
    }


def describe_methods(methods: Iterable[tuple[Method, Design]]) -> dict[str, Any]:
    return {
        method.name: method.model_dump() | {"samples": design.blocks, "runs": design.blocks * design.block_rows}
        for method, design in methods
    }


def describe_ranges(study: Study) -> list[dict[str, Any]]:
    """Each distinct range of each parameter, with the scenarios that have it."""
    rows: dict[tuple[str, str, float], dict[str, Any]] = {}
    for name in study.sampled:
        for scenario in study.scenarios:
            law = scenario.space.distributions.get(name)
            baseline = scenario.space.baseline[name]
            key = (name, str(law or "fixed"), baseline)
            if key not in rows:
                rows[key] = _describe_range(name, law, baseline)
            rows[key]["scenarios"].append(scenario.name)
    return list(rows.values())


def _describe_range(name: str, law: Distribution | None, baseline: float) -> dict[str, Any]:
    q025, median, q975 = law.quantile(np.array([0.025, 0.5, 0.975])).tolist() if law else [baseline] * 3
    return {
        "parameter": name,
        "baseline": baseline,
        "distribution": str(law or "fixed"),
        "scenarios": [],
        "q025": q025,
        "median": median,
        "q975": q975,
    }


def describe_dependence(study: Study) -> list[dict[str, Any]]:
    """Each set of parameters that are sampled together, with its strongest rank correlations."""
    scenarios = defaultdict(list)
    for scenario in study.scenarios:
        for joint in scenario.space.joints_in_use:
            scenarios[joint].append(scenario.name)
    return [_describe_joint(joint) | {"scenarios": names} for joint, names in scenarios.items()]


def _describe_joint(joint: Joint) -> dict[str, Any]:
    first, second = np.triu_indices(len(joint.names), 1)
    spearman = np.nan_to_num(np.atleast_2d(joint.spearman())[first, second]).round(6)
    strongest = np.argsort(-np.abs(spearman), kind="stable")[:_MOST_PAIRS]
    return {
        "parameters": list(joint.names),
        "source": joint.source,
        "effective_draws": round(joint.points) if np.isfinite(joint.points) else None,
        "spearman": [
            [joint.names[first[k]], joint.names[second[k]], float(spearman[k])] for k in strongest if spearman[k]
        ],
    }


def study_manifest(plan: Plan) -> dict[str, Any]:
    study = plan.study
    return new_manifest(
        study.name,
        study.title,
        seed=study.seed,
        methods=describe_methods((method, plan.designs[method.name]) for method in study.methods),
        outputs=[describe_output(output) for output in study.outputs],
        sampled=list(study.sampled),
        scenarios=list(plan.scenarios),
        differences=list(study.differences),
        ranges=describe_ranges(study),
        dependence=describe_dependence(study),
        solver=study.solver.model_dump() if plan.recheck else None,
        disease_free=disease_free_rules(study),
        numbers=kinds_of_numbers(study),
        formula_is_square=states_the_square(study),
        identity=plan.identity,
        study={key: value for key, value in study.text.items() if key != "model"} | {"seed": study.seed},
        model=study.model.text,
    )
