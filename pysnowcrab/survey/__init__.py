"""From measured animals and logbooks to the tables that the population models read."""
