import signal
import subprocess

import psutil
import pytest
from support import GSA, command, posix_only, wait_for, write


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_worker_and_says_how_to_go_on(name):
    stop = signal.Signals[name]
    write(
        "sim.py", "import subprocess\ndef f(a):\n    if a != 1: subprocess.run(['sleep', '100'])\n    return {'y': a}"
    )
    write("s.toml", '[model]\nfunction = "sim.py:f"\nparameters = { a = 1 }\n[ranges]\na = [2, 3]')
    hears_ctrl_c = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = subprocess.Popen(
        [*GSA, "run", "s.toml", "--jobs", "2"], stderr=subprocess.PIPE, text=True, preexec_fn=hears_ctrl_c
    )
    wait_for(lambda: len(psutil.Process(process.pid).children(recursive=True)) >= 4)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    message = process.communicate(timeout=30)[1]  # the workers hold this pipe too
    assert process.returncode and (stop == signal.SIGKILL or "to resume" in message) and "Traceback" not in message
    wait_for(lambda: all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers), 30)


@pytest.mark.parametrize(
    "library",
    [
        "try: stop()\nexcept BaseException: pass",
        "try: stop()\nexcept BaseException: raise ImportError",
        "weakref.finalize(set(), stop)",
    ],
    ids=["swallowed", "rewrapped", "in a finaliser"],
)
def test_a_signal_that_lands_in_an_import_still_stops_the_run(library):
    start = "import signal, time, weakref\nstop = lambda: signal.raise_signal(signal.SIGTERM)\n"
    wait = "for _ in range(1000): time.sleep(0.1)"  # on Windows SIGTERM does not cut a sleep short
    write("joblib.py", f"{start}{library}\n{wait}\nraise SystemExit('the signal was lost')")
    done = command("run", write("s.toml", 'model = "seir"'))
    assert done.returncode == 143 and "to resume" in done.stderr and "Traceback" not in done.stderr
