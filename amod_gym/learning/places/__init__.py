"""The agent for any city: it sends single vehicles where a learned value of place is highest."""
