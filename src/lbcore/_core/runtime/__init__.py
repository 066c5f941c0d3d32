"""Memory, threads and the choice of instruction set."""
