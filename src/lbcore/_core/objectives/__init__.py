"""Objectives: a file per model, with its value, gradient, curvature and bound."""
