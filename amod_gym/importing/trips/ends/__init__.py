"""The node at each end of a trip: from coordinates, node ids or zones."""
