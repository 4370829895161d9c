"""Agents that were trained elsewhere: with Stable-Baselines3, sb3-contrib or RL Zoo."""
