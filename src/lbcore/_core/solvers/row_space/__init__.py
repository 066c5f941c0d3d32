"""Ridge fits with more columns than rows, solved in the space that the rows span."""
