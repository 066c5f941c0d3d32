"""statsmodels' average marginal effects on real data, stored so that the tests do not need it.

Rewrite them from inside `tests/` with `python -m reference.margins`.
"""

import json

from support.datasets import load

from reference import FOLDER

_WORK = ("carData", "Mroz", "lfp", ["k5", "age", "wc", "hc", "lwg", "inc"])
_VISITS = ("AER", "DoctorVisits", "visits", ["gender", "age", "income", "illness", "private"])
_VOTES = ("carData", "BEPS", "vote", ["age", "Blair", "Hague", "Europe"])
# The data, the model, and whether the errors are robust.
PROBLEMS = {
    "logistic": (_WORK, "logistic", False),
    "probit": (_WORK, "probit", False),
    "robust logistic": (_WORK, "logistic", True),
    "poisson": (_VISITS, "poisson", False),
    "robust poisson": (_VISITS, "poisson", True),
    "multinomial": (_VOTES, "multinomial", False),
}


def problem(name):
    (package, item, response, columns), _, _ = PROBLEMS[name]
    frame = load(package, item)
    return frame[columns], frame[response]


def from_statsmodels(name):
    import pandas as pd
    import statsmodels.api as sm

    (X, y), (_, model, is_robust) = problem(name), PROBLEMS[name]
    # Its `dummy=True` takes every column of 0 and 1 for a factor.
    design = pd.get_dummies(X, drop_first=True, dtype=float)
    design = design[[next(c for c in design if c.split("_")[0] == own) for own in X]]
    kind = {"logistic": sm.Logit, "probit": sm.Probit, "poisson": sm.Poisson}.get(model, sm.MNLogit)
    y = y.to_numpy() if model == "poisson" else pd.Categorical(y).codes
    fit = kind(y, sm.add_constant(design.to_numpy(float))).fit(
        method="newton", tol=1e-13, disp=False, cov_type="HC0" if is_robust else "nonrobust"
    )
    effects = fit.get_margeff(dummy=model != "multinomial")
    return {"estimates": effects.margeff.T.tolist(), "se": effects.margeff_se.T.tolist()}


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(from_statsmodels(name))}" for name in PROBLEMS]
    (FOLDER / "margins.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
