"""Design matrices: the products that an objective needs, a block of rows at a time."""
