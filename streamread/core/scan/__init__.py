"""Floor 4: the two scanners, and the tables that each runs on."""
