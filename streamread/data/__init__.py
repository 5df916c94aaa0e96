"""What works on values once they are read. It does no I/O."""
