"""Tables as people save them, saved results, and output that is never half-written."""
