"""Rank and describe what a run found."""
