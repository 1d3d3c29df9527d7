import pickle
import signal
import subprocess
import sys

import pytest
from support import posix_only

from gsa.engine import simulator_process


@posix_only
@pytest.mark.parametrize("answered", [0, 1], ids=["while loading", "during a call"])
@pytest.mark.parametrize("body", ["return {'y': a}", "raise ValueError"])
def test_a_simulator_whose_parent_has_stopped_listening_ends_in_silence(answered, body):
    """A killed parent's pipes close one after the other, so a reply can fail while requests are still open."""
    requests = [("sim.py", "f", f"def f(a): {body}"), ({"a": 1}, [], 0)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    start = [sys.executable, "-P", simulator_process.__file__]
    with subprocess.Popen(start, bufsize=0, start_new_session=True, **pipes) as child:
        for request in requests[:answered]:
            pickle.dump(request, child.stdin)
            assert pickle.load(child.stdout) == {}
        child.stdout.close()
        pickle.dump(requests[answered], child.stdin)
        assert child.stderr.read() == b"" and child.wait(60) == -signal.SIGKILL
