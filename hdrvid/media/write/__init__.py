"""Writing files without loss: one module for each format. PyAV is imported only when video is."""
