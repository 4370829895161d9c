"""What a ranked policy is handed, so that no mistake changes the world or shows the future."""
