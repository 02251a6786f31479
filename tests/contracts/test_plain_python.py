"""Every kernel also runs as plain Python, for debuggers and coverage."""

import os
import subprocess
import sys

import numpy as np
import pytest
import small_cases

pytestmark = pytest.mark.usefixtures("quickly")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning")
def test_small_cases_give_the_same_answers_without_the_compiler():
    command = [sys.executable, "-W", "error::RuntimeWarning", small_cases.__file__, "plain.npz"]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    plain = np.load("plain.npz")
    for name, compiled in small_cases.answers().items():
        np.testing.assert_allclose(plain[name], compiled, rtol=1e-4, atol=1e-4, err_msg=name)
