"""What `Document` is made of: its source, its edits, their layout, and the check on the result."""
