"""The side of coordination that holds a model."""
