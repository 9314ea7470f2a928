"""Readers of the files in which users mark targets: tables of boxes, and mattes."""
