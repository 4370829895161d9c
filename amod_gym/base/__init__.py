"""What every other folder builds on: kernels, caches, files, limits and errors."""
