"""R's glm with every dummy on real panels, and pyfixest on large ones."""

from functools import partial

import numpy as np
import pytest
from reference import absorbed, absorbed_large, from_r

import lbcore

close = partial(np.testing.assert_allclose, rtol=2e-6)


@pytest.mark.parametrize("name", absorbed.cases())
def test_a_real_panel_has_the_numbers_of_rs_dummies(name):
    case, expected = dict(absorbed.cases()[name]), from_r("absorbed")[name]
    cluster, fit = case.pop("cluster"), partial(lbcore.fit_glm, **case, tol=1e-14)
    plain = fit()
    assert plain.converged
    assert (plain.n_obs, plain.n_obs + plain.n_dropped) == (expected["n_obs"], len(case["y"]))
    for quantity in ("params", "se", "deviance", "aic"):
        close(getattr(plain, quantity), expected[quantity], err_msg=quantity)
    close(plain.p_values, expected["p_values"], rtol=1e-3, atol=1e-200)
    rows = {key: case[key] for key in ("absorb", "exposure") if key in case}
    means = plain.predict(case["X"], **rows, unseen="nan")
    close(means[~np.isnan(means)][:20], expected["means"])
    close(fit(cluster=cluster, cov="HC1").se, expected["clustered"])
    for kind in {"HC1", "HC3"} & expected.keys():
        close(fit(cov=kind).se, expected[kind], err_msg=kind)


@pytest.mark.parametrize("family", absorbed_large.CASES)
def test_a_large_panel_has_pyfixests_numbers(family):
    expected, frame = from_r("absorbed_large")[family], absorbed_large.data(family)
    fit = lbcore.fit_glm(absorbed_large.CASES[family][0], frame, family=family, cluster="firm")
    assert fit.converged
    assert fit.n_obs == expected["n_obs"]
    close(fit.params, expected["params"])
    close(fit.se, expected["plain"])
    # The manual's recipe for fixest's default, where the firms are nested in the clusters.
    sizes = [len(levels) for name, levels in fit.effects.items() if name != "firm"]
    n, k, g = fit.n_obs, len(fit.params) + 1 + sum(sizes) - len(sizes), len(fit.effects["firm"])
    close(fit.se * np.sqrt(g / (g - 1) * (n - 1) / (n - k)), expected["default"], rtol=1e-5)
