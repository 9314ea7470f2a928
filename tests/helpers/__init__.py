"""What the tests share: making files, running the command, and touring the kernels."""
