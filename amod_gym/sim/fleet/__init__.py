"""Vehicles: their orders, their stops and their driving. Other folders ask :mod:`.queries`."""
