"""Hierarchical control: a flow moves idle vehicles between zones, and coverage control within."""
