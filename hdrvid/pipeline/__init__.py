"""Joining a source, the operators and a sink: measure, adapt and render, for each frame and each panel."""
