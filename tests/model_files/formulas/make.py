"""Write a fit by formula, and what it predicts: `PYTHONPATH=tests python <this file>`.

Every later release must open the file, so it is never written again.
"""

import json
from pathlib import Path

from support.formulas import table

import lbcore

TEXT = (
    "Surv(time, y) ~ ns(u, df=2) * b + poly(x, 2) + C(a, reference='q'):log(z) + flag"
    " + cut(w, c(0, 20, Inf)) + I(c == 'n' & x > 0) + offset(scale(size)) + strata(b, c)"
)

if __name__ == "__main__" and not (path := Path(__file__).with_name("formula-1.json")).exists():
    fit = lbcore.fit_cox(TEXT, table(80), l2=1, cov=None)
    fit.save(path)
    X = table(4, seed=1, spread=1.5)
    expected = {
        "X": X.to_dict("list"),
        "names": fit.names,
        "predict": fit.predict(X).tolist(),
        "survival": fit.predict_survival(X, [0.5]).tolist(),
    }
    path.with_suffix(".expected").write_text(json.dumps(expected) + "\n")
