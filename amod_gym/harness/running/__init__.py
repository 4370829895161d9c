"""Plan a run's episodes, and play them here, in workers or on a cluster."""
