"""A job from start to end. `long` has the jobs that are resumed, or spread over a cluster."""
