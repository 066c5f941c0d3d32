"""Maximisation with an L1 penalty."""
