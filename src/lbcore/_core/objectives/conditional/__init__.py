"""Likelihoods that are conditional on the number of cases in each set of rows."""
