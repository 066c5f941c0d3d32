"""Paths on real data. A case holds the model, its data, and the options of the path."""

import functools

import numpy as np
from support import datasets
from support.datasets import problem

_BIRTH = ["age", "lwt", "race", "smoke", "ptl", "ht", "ui", "ftv"]
_GLASS = ["RI", "Na", "Mg", "Al", "Si", "K", "Ca", "Ba", "Fe"]
_VETERAN = ["trt", "celltype", "karno", "diagtime", "age", "prior"]


def _genes():
    """189 samples of seven tissues, and the expression of 500 genes."""
    frame = datasets.load("dslabs", "tissue_gene_expression")
    return datasets.design(frame, frame.filter(like="x.")), frame["y"].to_numpy(str)


def _codes(labels):
    return np.unique(labels, return_inverse=True)[1].astype(float)


@functools.cache
def cases():
    cancer = dict(zip("Xy", datasets.breast_cancer(), strict=True))
    births = problem("MASS", "birthwt", _BIRTH, y="low", weights="1 + age % 3")
    glass = datasets.load("MASS", "fgl")
    genes, tissue = _genes()
    veteran = problem("survival", "veteran", _VETERAN, time="time", event="status")
    insurance = problem(
        "MASS", "Insurance", ["District", "Group", "Age"], y="Claims", offset="log(Holders)"
    )

    def case(model, data, penalties, l1_ratio=1.0, standardize=True):
        folds = np.arange(len(data["X"])) % 4 + 1.0
        options = {"l1_ratio": l1_ratio, "standardize": standardize, "cv": folds}
        return {"model": model, **data, "penalties": np.array(penalties, float), **options}

    return {
        "cancer": case("logistic", cancer, [100, 10, 1, 0.2]),
        "births": case("logistic", births, [60, 10, 2], 0.5, standardize=False),
        "births, probit": case("probit", births, [30, 10, 2], 0.7),
        "insurance": case("poisson", insurance, [200, 20, 2]),
        "glass": case(
            "multinomial", {"X": datasets.design(glass, _GLASS), "y": _codes(glass["type"])}, [9, 1]
        ),
        "veteran": case("cox", veteran, [20, 5, 1], 0.8),
        "genes, kidney": case("logistic", {"X": genes, "y": 1.0 * (tissue == "kidney")}, [20, 2]),
        "genes, tissue": case("multinomial", {"X": genes, "y": _codes(tissue)}, [30, 8], 0.9),
    }
