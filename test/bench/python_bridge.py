"""Does nothing but call poebench, for python-bridge.mjs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

OPTIONS = {"act": "evaluate", "batch": 1, "calls": 1}


def fit(target, seed, options):
    points = np.full((options["batch"], target.dim), 0.1)

    def evaluate():
        for _ in range(options["calls"]):
            target.evaluate(points)

    if options["act"] == "evaluate":
        evaluate()
    elif options["act"] == "thread":
        ThreadPoolExecutor().submit(evaluate).result()
    else:
        draws = np.zeros((100_000, target.dim))
        for _ in range(options["calls"]):
            yield draws
    yield points
