"""Time adelie's lasso path, in its own environment. Arguments: the request and the answer."""

import sys
import time

import adelie
import numpy as np

request = np.load(sys.argv[1])
X, y = np.asfortranarray(request["X"]), request["y"]
threads, tol = int(request["threads"]), float(request["tol"])
strengths = request["penalties"] / len(y)
started = time.perf_counter()
state = adelie.grpnet(
    adelie.matrix.dense(X, n_threads=threads),
    adelie.glm.binomial(y),
    lmda_path=strengths,
    tol=tol,
    irls_tol=tol,
    early_exit=False,
    n_threads=threads,
    progress_bar=False,
)
seconds = time.perf_counter() - started
params = np.column_stack([state.intercepts, state.betas.toarray()])
np.savez(sys.argv[2], seconds=seconds, params=params)
