"""Firth's penalised likelihoods."""
