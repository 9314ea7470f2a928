"""Image stages that several operators share: each an OpenCL kernel in `cl/stages/`, with a NumPy twin here.

A twin is the readable statement of the maths, the oracle of the tests, and the fallback where OpenCL
is broken. It has the name of its kernel and takes the same arguments.
"""
