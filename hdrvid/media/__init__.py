"""Reading and writing files. `read` and `write` have a module for each format; what both need is here."""
