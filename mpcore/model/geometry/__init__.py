"""The shape of a region: its largest ball, its vertices and its volume."""
