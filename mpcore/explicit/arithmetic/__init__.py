"""Tables whose entries have exact signs: rationals, or compiled wide numbers that say when they cannot tell."""
