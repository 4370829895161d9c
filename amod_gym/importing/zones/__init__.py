"""Zones that trips name, and the nodes in each."""
