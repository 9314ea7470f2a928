"""Files: `read` and `write` have a module for each format, and what both need is here."""
