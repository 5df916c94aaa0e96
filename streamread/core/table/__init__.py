"""Floor 3: what a dialect is, and its compiled form."""
