"""From what a user names to a policy that any process can play."""
