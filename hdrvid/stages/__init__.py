"""Image stages that several operators share. Each is a kernel in `cl/stages/` with a NumPy reference here.

A reference has the name of its kernel and takes the same arguments. It is the readable statement of the
maths, the oracle of the tests, and the fallback where OpenCL is broken.
"""
