"""The containers of other libraries, known by their attributes, so that none is imported in vain."""
