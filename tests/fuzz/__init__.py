"""Coverage-guided fuzzing of the parser: `python -m tests.fuzz [SECONDS]`."""
