"""Predictions for many rows, and for one."""
