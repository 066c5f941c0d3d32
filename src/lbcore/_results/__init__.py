"""Fits, and what can be done with one."""
