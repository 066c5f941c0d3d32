"""The fit of a mixture's weights."""
