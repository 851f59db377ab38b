"""The closed loop: a procedure is tried on a true stock that its manager does not know."""
