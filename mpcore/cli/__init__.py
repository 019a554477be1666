"""The command line. It prints and parses; it decides nothing."""
