"""From a user's files to a city: readers, then fitting."""
