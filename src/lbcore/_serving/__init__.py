"""Scoring one row at a time, and in other runtimes."""
