"""Readers of HDR picture formats, one module for each format or part of one."""
