"""Requests: those that are expected, those that were recorded, and those that come."""
