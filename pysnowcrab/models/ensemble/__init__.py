"""Several fits of one stock, mixed draw by draw."""
