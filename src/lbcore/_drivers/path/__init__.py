"""Fits along a falling penalty, and the choice among them."""
