"""A process that draws figures for another. It answers each request with a byte, and ends at any error."""

import gc
import os
import pickle
import sys
from importlib import import_module

_IMPORTED_AHEAD = ("gsa.pipeline.result", "gsa.report.figures.catalogue", "matplotlib.backends.backend_pdf")


def main() -> None:
    requests = sys.stdin.buffer
    answers = os.dup(1)
    os.dup2(2, 1)  # so that nothing that is printed passes for an answer

    gc.disable()  # the imports make no garbage
    import matplotlib
    from matplotlib.font_manager import fontManager

    from gsa.report.figures.saving import saving

    for name in _IMPORTED_AHEAD:
        import_module(name)

    changed, fontManager.ttflist, jobs, settings = pickle.loads(pickle.load(requests))
    matplotlib.rcParams.update(changed)
    with saving(settings) as save:
        gc.enable()
        while True:  # until the requests end, as they do when the other process dies
            os.write(answers, b".")
            save(*jobs[pickle.load(requests)])
