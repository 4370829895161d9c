"""The times that a user gives for links."""
