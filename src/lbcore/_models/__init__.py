"""The description of each model, which is all that the drivers and the files know of it."""
