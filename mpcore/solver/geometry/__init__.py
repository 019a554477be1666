"""Half-spaces, and the small dense LPs, QPs and projections over them."""
