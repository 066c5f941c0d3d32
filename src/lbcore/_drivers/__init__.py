"""The routes to a fit. A driver asks a model's spec, never its name."""
