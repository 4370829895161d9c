"""Trips in other forms than a row each. One reader a form; each returns such rows."""
