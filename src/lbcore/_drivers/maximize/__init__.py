"""What `maximize` needs beyond the solvers: a caller's function is taken on no trust."""
