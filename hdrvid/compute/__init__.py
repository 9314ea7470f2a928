"""Image stages, each an OpenCL kernel in `cl/` with a NumPy twin here, and the devices that run them.

A twin is the readable statement of the maths, the oracle of the tests, and the fallback where OpenCL
is broken. It has the name of its kernel and takes the same arguments.
"""
