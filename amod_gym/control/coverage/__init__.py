"""Voronoi cells, centroids and moments, on a raster and on the road graph."""
