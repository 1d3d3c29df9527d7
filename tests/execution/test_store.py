import errno
import os
from pathlib import Path

import pytest

from gsa.execution.store import Store


@pytest.mark.parametrize("has_links", [True, False])
def test_the_first_shard_to_find_a_schedule_gives_it_to_the_others(monkeypatch, has_links):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def slow():
        assert Store(Path("out")).remember("control", "k", lambda: [0.3]) == [0.3]
        return [0.1 + 0.2]

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    assert Store(Path("out")).remember("control", "k", slow) == [0.3]
    assert Store(Path("out")).remember("control", "k", list) == [0.3] and len(os.listdir("out/runs")) == 1


def test_a_damaged_schedule_is_replaced():
    store = Store(Path("out"))
    store.remember("control", "k", lambda: [1])
    os.truncate("out/runs/control-k.memo", 5)
    assert store.remember("control", "k", lambda: [2]) == store.remember("control", "k", list) == [2]
