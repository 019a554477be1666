"""The side of coordination that sees only messages."""
