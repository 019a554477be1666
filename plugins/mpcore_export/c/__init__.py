"""C code for a controller: a search tree over the regions, and the source that walks it."""
