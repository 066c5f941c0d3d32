"""How the fields of a result are written in a model file, and checked when read."""
