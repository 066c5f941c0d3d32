"""What the fitting functions' docstrings say of the parameters that they share."""

from lbcore._docstrings import SharedParameters

_DATA = """
X : table or str
    The columns, without one for the intercept: an array, a data frame, a dictionary of columns, a
    sparse matrix or a Dask collection. Text and categorical columns are factors, whose first level
    is the reference. Or a formula in R's notation, such as ``"y ~ ns(age, df=4) + a * b"``, whose
    table comes next or as `data`.
data : data frame or dict, optional
    A formula's table. Any argument with a value for each row may then be a column's name.
weights : array_like, optional
    Multiplies each row's log-likelihood; 0 leaves the row out. A row remains one observation.
frequencies : array_like of int, optional
    How many identical rows each row stands for. Every result is that of the repeated rows.
offset : array_like, optional
    Added to each row's linear predictor. Predictions then need one too.
cluster : array_like or table, optional
    A label for each row, for standard errors that allow rows with one label to be correlated.
    Several columns cluster in several ways.
absorb : array_like, table, str or list of str, optional
    Factors, of any number of levels, whose effects are fitted but kept out of ``params``, as the
    intercept then is. One or more columns of labels, or their names in the table, such as
    ``["firm", "state:year"]``. A formula can name them after a ``|``. They end up in ``effects``.
missing : {"raise", "drop"}, default "raise"
    Refuse missing values, or leave out the incomplete rows and count them in ``n_dropped``.
"""

_MODELS = """
family : str, default "gaussian"
    The response's distribution: "gaussian", "binomial", "quasibinomial", "poisson", "quasipoisson",
    "gamma", "inverse_gaussian", "tweedie" or "negative_binomial".
link : str, optional
    The function of a family's mean that is linear in the columns: "identity", "log", "logit",
    "probit", "cloglog", "cauchit", "inverse", "inverse_squared" or "sqrt". The default is
    "identity" for the Gaussian family, "logit" for the binomial ones, and "log" for the others.
    The ordinal model takes "logit", its default, "probit" or "cloglog".
power : float, optional
    For Tweedie's family, the power of the mean in the variance: 1 or more. Below 2, the response
    may have zeros.
theta : float, optional
    Fixes the negative binomial's shape, in the variance ``mean + mean**2 / theta``. By default it
    is estimated by maximum likelihood.
trials : array_like of int, optional
    For a binomial response, each row's number of trials; `y` then counts the successes.
positive : label, optional
    For a binary response, the label whose probability is modelled. By default it is the later of
    the two, in sorted or declared order.
reference : label, optional
    For a multinomial response, the class whose coefficients are zero; by default the first. With
    a penalty there is none, and all classes are treated alike.
exposure : array_like, optional
    Under the log link, multiplies each row's mean, as the time over which events were counted.
entry : array_like, optional
    For Cox's model, the time after which each row is at risk: for delayed entry, or for a subject
    with a row for each interval.
strata : array_like or table, optional
    For Cox's model, labels in one or more columns. Each stratum has its own baseline hazard. For a
    conditional logit, the labels of the sets.
ties : {"efron", "breslow", "exact"}, default "efron"
    For Cox's model, how events at the same time enter the likelihood. "exact" is for times that
    are truly discrete, and takes no `weights`, `firth` or robust errors.
firth : bool, default False
    Add Firth's penalty to a logistic or Cox likelihood. It reduces bias, and keeps the estimates
    finite where a column predicts the outcome perfectly.
intercept : bool, default True
    Whether to add a constant term. It comes first in ``params``, and is never penalised.
l2 : float or array_like, default 0
    The ridge penalty: ``l2 * coef**2 / 2`` is taken from the summed log-likelihood. One number, or
    one for each column, in the columns' own units. ``l2=1/C`` is scikit-learn's model.
l1 : float or array_like, default 0
    The lasso penalty, ``l1 * abs(coef)``, given like `l2`. It sets some coefficients to exactly
    zero, and leaves no standard errors.
cov : {"auto", "model", "expected", "robust", "HC1", "HC2", "HC3", None}, default "auto"
    The covariance behind the standard errors. "model" inverts the observed information, and
    "expected" the expected one. "robust" is the sandwich, which holds even if the model's variance
    is wrong, and "HC1" to "HC3" correct it for small samples; the last two are for generalised
    linear models without `cluster`. None skips it. "auto" is "robust" given `cluster`, and
    otherwise "model", or "expected" for a `family`; but None with `l1` or above 1,000 parameters.
"""

_SOLVER = """
method : str, default "auto"
    The algorithm. "auto" is meant to be the fastest; the others run as published.

    - "newton" halves Newton's step until it gains, and "newton-plain" has no safeguard.
    - "lb" steps by a fixed upper bound on the curvature, in logistic, probit, multinomial,
      conditional logistic and Cox regression. Cox's also has "lb-extended", which stretches the
      step, and the others "lb-scalar", with the bound's largest eigenvalue.
    - "jj" (Jaakkola and Jordan's bound) and "cubic" are for logistic regression.
    - "alb" and "calb" bound the curvature along each step, in Poisson regression and mixtures.
start : array_like, optional
    The parameters to start from, laid out as ``params``. By default, those of the null model.
tol : float, default 1e-10
    Stop when this much log-likelihood is left to gain, with the weights rescaled to mean 1. Each
    estimate is then within ``sqrt(2 * tol)`` standard errors of the maximum.
max_iter : int, optional
    The most steps to take; by default 10,000 for the methods with a bound, 100 for "newton-plain"
    and otherwise 1,000. With 0, the result is that at the start.
trace : bool, default False
    Keep the parameters and the objective after every step, as the result's ``trace``.
threads : int, optional
    How many threads to use; by default, all that the process may. Results do not depend on it.
progress : bool or callable, default False
    True shows a bar on long work, and needs tqdm. A callable is given each step, as a named tuple
    of ``iteration``, ``objective`` and ``params``.
"""

_BY_NAME = """
model : str
    "logistic", "probit", "multinomial", "ordinal", "poisson", "cox", "conditional_logit", or the
    name of a family of `fit_glm`. A screen cannot be "multinomial".
y : array_like
    The response, as for the model's own function; for "cox", the pair ``(time, event)``. After a
    formula, this is its table.
"""

_BATCHES = """
progress : bool or callable, default False
    True shows a bar on long work, and needs tqdm. A callable is given a named tuple of ``done``
    and ``total`` from time to time.
"""

_ESTIMATORS = """
l2 : float or array_like, default 1
    The ridge penalty, which is ``1 / C`` of scikit-learn's logistic regression. Pass 0 for maximum
    likelihood.
tol : float, default 1e-16
    Stop when this much log-likelihood is left to gain.
unseen : {"raise", "nan", "reference"}, default "raise"
    In new rows, refuse a level that the fit never saw, give NaN for it, or take it as the first.
class_weight : dict or "balanced", optional
    Multiplies each row's weight by its class's. "balanced" gives every class the same total.
X : array_like, sparse matrix or data frame
    The rows. A frame's text and categorical columns are factors, and need no encoder.
y : array_like
    The response of each row.
sample_weight : array_like, optional
    The weight of each row.
"""

fit_parameters = SharedParameters(_DATA, _MODELS, _SOLVER, _BY_NAME)
batch_parameters = SharedParameters(_DATA, _MODELS, _SOLVER, _BY_NAME, _BATCHES)
estimator_parameters = SharedParameters(_MODELS, _SOLVER, _ESTIMATORS)
