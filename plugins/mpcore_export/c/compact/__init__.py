"""The compact controller: a truncated search tree whose leaves are lattice (max-min) expressions of merged laws."""
