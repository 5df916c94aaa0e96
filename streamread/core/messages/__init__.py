"""Floor 4: words every error, and finds where a bracket or a quote belongs."""
