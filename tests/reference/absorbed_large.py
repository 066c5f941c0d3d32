"""Panels too large for dummies, with pyfixest's results. From inside `tests/`, they are written by

python -m reference.absorbed_large
"""

import json

from support.panels import movers

from reference import FOLDER

CASES = {
    "poisson": ("count ~ x | worker + firm", 1),
    "gaussian": ("wage ~ x | worker + firm + year", 2),
}


def data(case):
    return movers(20_000, 400, seed=CASES[case][1])


def _by_pyfixest(case):
    import pyfixest

    options = {"iwls_tol": 1e-12} if case == "poisson" else {}
    fit = (pyfixest.fepois if case == "poisson" else pyfixest.feols)(
        CASES[case][0],
        data(case),
        vcov={"CRV1": "firm"},
        fixef_rm="none",
        demeaner=pyfixest.LsmrDemeaner(fixef_atol=1e-12, fixef_btol=1e-12),
        **options,
    )
    results = {"params": fit.coef().tolist(), "default": fit.se().tolist()}
    fit._ssc_dict = pyfixest.ssc(k_adj=False, G_adj=False)
    return results | {"plain": fit.vcov({"CRV1": "firm"}).se().tolist(), "n_obs": int(fit._N)}


if __name__ == "__main__":
    results = {case: _by_pyfixest(case) for case in CASES}
    (FOLDER / "absorbed_large.json").write_text(json.dumps(results) + "\n")
