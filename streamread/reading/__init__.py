"""Reading and writing with no event loop, and what every way to read shares."""
