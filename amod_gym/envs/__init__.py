"""The Gymnasium side: actions, observations and reward."""
