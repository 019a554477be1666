"""Using a partition: the region of each parameter, and the laws there."""
