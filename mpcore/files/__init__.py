"""Files as bytes, text and named fields. Input is parsed, never executed; output is written whole or not at all."""
