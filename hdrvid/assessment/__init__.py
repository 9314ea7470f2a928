"""Numbers about what an eye sees, whichever operator draws the picture."""
