"""What the docstrings of the results' methods say of the parameters that they share."""

from lbcore._docstrings import SharedParameters

_REPORTS = """
level : float, default 0.95
    The confidence level of each interval.
exponentiate : bool, default False
    Give the estimates, and any limits, as odds, rate or hazard ratios. Standard errors and tests
    stay those of their logarithms.
backend : {"pandas", "polars", "pyarrow"}, default "pandas"
    The library whose table is returned.
ax : matplotlib.axes.Axes, optional
    Where to draw; by default on a new figure.
threads : int, optional
    How many threads to use; by default, all that the process may.
"""

_NEW_ROWS = """
X : table
    Rows with the fit's input columns, which after a formula are the raw ones. Named columns are
    found by name, and levels by label; an array is read by position.
offset : float or array_like, optional
    Needed if the fit had one: a value for each row, or one for all.
exposure : float or array_like, optional
    Needed if the fit had one: a value for each row, or one for all. 1 gives rates.
strata : label or array_like, optional
    Needed if the fit had them: a label for each row, or one for all. After a formula they are
    found in `X`.
absorb : label, array_like or table, optional
    The labels of any absorbed factors, for each row or for all. By default they are found in `X`.
times : array_like
    When to read the curves.
groups : label or array_like
    The key of each row's fit, or one key for all.
missing : {"raise", "nan"}, default "raise"
    Refuse an incomplete row, or give NaN for it.
unseen : {"raise", "nan", "reference"}, default "raise"
    Refuse a level or stratum that the fit never saw, give NaN for its row, or take it as the first.
**options : dict
    Any of ``offset``, ``exposure``, ``missing``, ``unseen`` and ``threads`` that a single fit's
    ``predict`` takes.
"""

_WHOLE_TABLE = """
y : array_like, optional
    The response, as for the fit. After a formula it is found in `X`.
trials : array_like of int, optional
    Each row's number of trials, if `y` counts successes.
missing : {"raise", "drop"}, default "raise"
    Refuse incomplete rows, or leave them out.
"""

_AVERAGES = """
weights : array_like, optional
    Each row's share in the average. The fit's own are not remembered.
frequencies : array_like of int, optional
    How many identical rows each row stands for.
unseen : {"raise", "reference"}, default "raise"
    Refuse a level that the fit never saw, or take it as the first.
"""

_REFITS = """
X : table
    The rows, given as to the fit, which holds none. After a formula, its table.
time : array_like, optional
    When each row's follow-up ends. After a formula it is found in `X`.
event : array_like, optional
    Whether it ends in an event. After a formula it is found in `X`.
entry : array_like, optional
    The time after which each row is at risk, if the fit had that.
strata : array_like or table, optional
    Each row's stratum, if the fit had them. After a formula they are found in `X`.
exposure : array_like, optional
    Each row's exposure, if the fit had one.
absorb : array_like or table, optional
    The labels of any absorbed factors. By default they are found in `X`.
weights : array_like, optional
    Each row's weight, if the fit had them.
frequencies : array_like of int, optional
    Each row's number of copies, if the fit had them.
offset : array_like, optional
    Each row's offset, if the fit had one.
names : str or sequence of str, optional
    Which of the fit's ``names``; by default all.
transform : {"km", "rank", "identity", "log"}, default "km"
    The scale of time. "km" is one less the Kaplan–Meier curve.
"""

_NEW_SETS = """
strata : label or array_like or table, optional
    Each row's set, under any labels; or one label, if the rows are one set. After a formula they
    are found in `X`.
missing : {"raise", "nan"}, default "raise"
    Refuse an incomplete row, or give NaN for all of its set.
unseen : {"raise", "nan", "reference"}, default "raise"
    Refuse a level that the fit never saw, give NaN for its row's set, or take it as the first.
"""

_SETS = """
strata : array_like or table, optional
    Each row's set. After a formula they are found in `X`.
"""

report_parameters = SharedParameters(_REPORTS)
scoring_parameters = SharedParameters(_REPORTS, _NEW_ROWS)
average_parameters = SharedParameters(_REPORTS, _NEW_ROWS, _WHOLE_TABLE, _AVERAGES)
refit_parameters = SharedParameters(_REPORTS, _WHOLE_TABLE, _REFITS)
set_scoring_parameters = SharedParameters(_REPORTS, _NEW_ROWS, _NEW_SETS)
set_refit_parameters = SharedParameters(_REPORTS, _WHOLE_TABLE, _REFITS, _SETS)
