"""Choosing, probing and driving a device. It runs kernels on planes of numbers, and knows nothing of light."""
