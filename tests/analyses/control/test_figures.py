from matplotlib.figure import Figure
from support import ode

import gsa


def test_controls_on_different_scales_have_panels_of_their_own(monkeypatch):
    panels = {}
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: panels.update({path.stem: figure.axes}) or path.touch()
    )
    control = {"bounds": {"u": [0, 1], "v": [0, 1], "w": [0, 5000]}, "cost": "x^2 + u^2 + 2*v^2 + (w/5000)^2"}
    model = ode(dict.fromkeys("uvw", 0), x=(1, "-u - v - w/5000"))
    gsa.run({"model": model, "time": {"end": 1}, "control": control}, "out")
    (axes,) = (axes for name, axes in panels.items() if name.startswith("control"))
    assert [(ax.get_title(), len(ax.lines)) for ax in axes] == [("Controls", 2), ("$w$", 1), ("$x$", 2)]
