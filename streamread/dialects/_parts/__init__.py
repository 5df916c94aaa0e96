"""Syntax that several dialects share, written once."""
