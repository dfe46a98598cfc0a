"""One fit by a peer: reads a case as JSON from stdin, and prints the result. Imports are not timed."""

import importlib
import json
import sys

import numpy as np
from targets import for_numpy

MODULES = {"advi": "jax_fits", "realnvp": "jax_fits", "bam": "numpy_fits", "poe": "numpy_fits"}

case = json.load(sys.stdin)
case["draws"] = np.reshape(case["draws"], (-1, case["dim"]))
fit = getattr(importlib.import_module(MODULES[case["method"]]), case["method"])
result = fit(case, **case["settings"])

# A peer that fitted some other density would make the comparison void.
value, score = for_numpy(case)(case["draws"][: len(case["logDensity"])])
np.testing.assert_allclose(value, case["logDensity"], rtol=1e-6, atol=1e-6)
np.testing.assert_allclose(score.ravel(), case["gradient"], rtol=1e-6, atol=1e-6)
json.dump(result, sys.stdout)
