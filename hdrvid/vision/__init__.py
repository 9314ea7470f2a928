"""Psychophysics and colorimetry as plain NumPy functions.

Luminance is in cd/m², time in seconds, and "log" is base 10, unless a docstring says otherwise.
"""
