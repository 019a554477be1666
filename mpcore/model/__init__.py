"""What a problem is and what its answers look like. Nothing here solves anything."""
