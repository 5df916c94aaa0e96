"""What carries the bytes of async readers, and all that tells one event loop from another."""
