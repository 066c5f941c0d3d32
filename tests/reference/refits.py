"""The real data of the GLM, Cox and Firth references, for residuals, profiles, bands and tests."""

import functools

from support.datasets import problem

from reference import cox, firth, glm


@functools.cache
def cases():
    sources = {"glm": glm.cases(), "cox": cox.cases(), "firth": firth.cases()}
    species = "(Species == 'versicolor') + 2 * (Species == 'virginica')"
    sources["classes"] = {"iris": problem("datasets", "iris", ["Sepal.Width"], y=species)}
    return {
        f"{model}: {name}": {"model": model, **case}
        for model, found in sources.items()
        for name, case in found.items()
    }
