import pytest
from support import algebraic, sir

import gsa


@pytest.mark.parametrize("count", [3, 40])
def test_no_label_overlaps_another_or_leaves_the_page(count, faults):
    names = [f"{('beta', 'waning_immunity_rate', 'k')[i % 3]}_{i}" for i in range(count)]
    total = " + ".join(f"{(-1) ** i / (i + 1)}*{name}^2" for i, name in enumerate(names))
    study = algebraic({"y": total, "course": f"({total})*exp(-t)"}, {name: [0, 2] for name in names})
    study |= {"time": {"end": 2, "step": 0.5}, "local": {}, "prcc": {"samples": 300}}
    gsa.run(study | {"sobol": {"samples": 64, "second_order": True}}, "out")
    assert {"tornado-prcc-y", "heatmap-sobol", "interactions-y", "comparison-y", "fan-course"} <= set(faults)
    assert {name: found for name, found in faults.items() if found} == {}


def test_many_scenarios_get_few_figures_with_room_for_their_names(faults):
    controls = dict.fromkeys(("spraying", "treatment", "screening", "nets"), 0.1)
    model = sir(**controls)
    model["definitions"]["beta"] = f"0.3 - 0.1*({'+'.join(controls)})"
    del model["parameters"]["beta"]
    gsa.run({"model": model, "combinations": controls, "ranges": {"*": "±10%"}, "prcc": {"samples": 50}}, "out")
    assert 3 < len(faults) < 8 and {name: found for name, found in faults.items() if found} == {}
