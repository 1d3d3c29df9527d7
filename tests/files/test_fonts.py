"""Labels that no installed font can draw."""

import gsa
import gsa.plot
from gsa.files import fonts


def test_a_label_without_a_font_gives_way_to_the_name_with_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "families", lambda *_: ["DejaVu Sans"])
    parameters = {"recovery": {"value": 1, "label": "回復率"}, "contact": {"value": 1, "label": "Контакт"}}
    study = {"model": {"parameters": parameters}, "ranges": {"*": "±10%"}, "outputs": {"y": "contact/recovery"}}
    result = gsa.run(study | {"prcc": {"samples": 20}})
    assert {label.get_text() for label in gsa.plot.tornado(result).get_yticklabels()} == {"recovery", "Контакт"}
    (warning,) = (warning for warning in result.warnings if "font" in warning)
    assert "回復率" in warning and "Контакт" not in warning
