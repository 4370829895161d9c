"""Demand and speed, fitted to the trips."""
