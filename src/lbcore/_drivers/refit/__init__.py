"""What a fit can tell only when it is given rows: profiles, residuals and tests."""
