"""Read networks and trips as people save them."""
