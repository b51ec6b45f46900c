"""Load shapes and levels."""
