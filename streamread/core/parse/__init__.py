"""Floor 5: drives the scanner and the macros to a datum. `Driver` is the way in."""
