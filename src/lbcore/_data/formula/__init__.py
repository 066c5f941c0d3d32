"""Model formulas: text becomes a syntax tree, then a draft, then terms that are plain data."""
