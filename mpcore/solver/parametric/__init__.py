"""An optimal basis that follows θ by pivots and factor updates."""
