"""Tables whose entries have exact signs: rationals, or compiled sums of floats that say when they cannot tell."""
