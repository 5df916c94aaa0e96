"""Floor 4: turns values into text."""
