"""Many fits in one call, with one set of work memory for each thread."""
