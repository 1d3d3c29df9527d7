import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT, command, write


def test_the_wheel_runs_its_own_example_with_no_cache_to_write():
    pytest.importorskip("build")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    environment = os.environ | {"PYTHONPATH": os.path.abspath("site"), "GSA_CACHE": write("file", "") + "/cache"}
    with open("site/gsa/bundled/models/kenya.toml", "a") as model:
        model.write("# from the wheel\n")
    assert command("example", "kenya_prcc", ".", env=environment).returncode == 0
    assert Path("models/kenya.toml").read_text(encoding="utf-8").endswith("# from the wheel\n")
    with open("studies/kenya_prcc.toml", "a") as study:
        study.write('\n[figures]\nformats = ["pdf"]\ndpi = 50\ntop = 3\n')
    done = command("run", "studies/kenya_prcc.toml", env=environment)
    assert done.returncode == 0 and "0.48212" in done.stdout, done.stderr
    assert Path("results/kenya_prcc/figures/tornado-prcc-R0.pdf").exists()
