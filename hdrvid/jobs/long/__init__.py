"""Long jobs. A clip is cut into pieces whose results are kept, so that a job can be resumed and spread."""
