"""Reading and writing files. Input is parsed, never executed; output is written whole or not at all."""
