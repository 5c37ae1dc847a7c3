"""Programs that were written against a release still print what that release printed.

Each is named after the release's commit, and so is the record of its output. Neither is ever edited.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
INTERPRETERS = {".py": [sys.executable], ".sh": ["bash", "-euo", "pipefail"]}


def words(line, number):
    def parsed(word):
        try:
            return number(float(word))
        except ValueError:
            return word

    return [parsed(word) for word in line.split()]


@pytest.mark.parametrize("name", ["f718925.py", "f718925.sh"])
def test_a_released_program_prints_the_same(name, tmp_path):
    if "CSREC" not in os.environ:
        pytest.skip("needs CSREC, the path of the csrec binary")
    program = HERE / name
    variables = os.environ | {"PYTHON": sys.executable, "CSREC": str(Path(os.environ["CSREC"]).resolve())}
    command = [*INTERPRETERS[program.suffix], program]
    run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    recorded = (HERE / f"{name}.txt").read_text().splitlines()
    for found, expected in zip(run.stdout.splitlines(), recorded, strict=True):
        assert words(found, float) == words(expected, lambda value: pytest.approx(value, rel=1e-3))
