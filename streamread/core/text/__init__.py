"""Floor 2: turns bytes into text, and knows positions and frames."""
