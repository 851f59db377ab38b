"""The population models, one folder each, and what the age-structured ones share."""
