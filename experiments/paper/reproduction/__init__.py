"""The parts of experiments/paper/reproduce.py."""
