"""The other tests check the types of each call to compiled code. Users' calls go unchecked."""

import os
import subprocess
import sys
from pathlib import Path


def test_netlib_is_solved_as_users_solve_it(data):
    test = f"{Path(__file__).parent}/lp/test_public_sets.py::test_default_settings[netlib]"
    command = [sys.executable, "-m", "pytest", "-q", "-pno:cacheprovider", test]
    environment = os.environ | {"FDIPA_CHECK_TYPES": "", "FDIPA_DATA": str(data)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "1 passed" in done.stdout
