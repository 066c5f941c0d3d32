"""From what the caller passes to what the core reads."""
