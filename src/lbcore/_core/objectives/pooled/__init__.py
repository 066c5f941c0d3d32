"""Objectives over rows that lie in partitions, and what each partition adds to them."""
