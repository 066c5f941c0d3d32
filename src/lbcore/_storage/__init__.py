"""A name that pickles refer to, and that so can never move."""
