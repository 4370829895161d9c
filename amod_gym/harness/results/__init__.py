"""Rank, describe and store what a run found."""
