"""Real data, for intervals round predictions, terms' contributions and Wald tests."""

from support.datasets import load

# The data set, the formula, and R's family and link.
PROBLEMS = {
    "logit": ("birthwt", "low ~ ns(age, df = 3) + log(lwt) * smoke + race", "binomial", "logit"),
    "probit": ("birthwt", "low ~ poly(age, 2) + lwt + race * smoke", "binomial", "probit"),
    "cloglog": ("birthwt", "low ~ 0 + race + scale(lwt)", "binomial", "cloglog"),
    "cauchit": ("birthwt", "low ~ race + lwt + smoke", "binomial", "cauchit"),
    "poisson": ("Insurance", "Claims ~ Group + Age + offset(log(Holders))", "poisson", "log"),
    "sqrt": ("quine", "Days ~ Eth * Age + Sex", "poisson", "sqrt"),
    "quasi": ("quine", "Days ~ Eth * Age + Sex", "quasipoisson", "log"),
    "gaussian": ("birthwt", "bwt ~ bs(lwt, df = 4) + race * age", "gaussian", "identity"),
    "gamma": ("birthwt", "bwt ~ sqrt(lwt) + race + smoke", "gamma", "inverse"),
    "wald": ("birthwt", "bwt ~ lwt + race", "inverse_gaussian", "inverse_squared"),
    "cox": ("veteran", "Surv(time, status) ~ ns(karno, 2) + celltype + age", "cox", "log"),
}
ROWS = slice(None, None, 12)


def frame(name):
    whole = load("survival" if name == "veteran" else "MASS", name)
    if name == "birthwt":
        whole["race"] = whole["race"].map({1: "white", 2: "black", 3: "other"})
    return whole


def cases():
    found = {}
    for name, (data, text, family, link) in PROBLEMS.items():
        columns = frame(data).to_dict("list")
        found[name] = {"data": columns, "text": text, "family": family, "link": link}
    return found
