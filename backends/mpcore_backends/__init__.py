"""The built-in engines behind the four hooks."""
