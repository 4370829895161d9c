"""Tables as people save them, and the numbers, times and places in them."""
