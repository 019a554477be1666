"""Tables whose entries have exact signs: rationals, or compiled double-doubles that say when they cannot tell."""
