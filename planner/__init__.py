"""Wind planning."""
