"""MATPOWER cases: where they are found, how they are read, and the tables they hold."""
