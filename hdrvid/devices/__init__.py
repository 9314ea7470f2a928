"""Choosing, probing and driving a device. It runs kernels on numbers, and knows nothing of light."""
