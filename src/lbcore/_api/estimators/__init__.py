"""The estimators of `lbcore.sklearn`. Most fields are options of the `fit_*` function."""
