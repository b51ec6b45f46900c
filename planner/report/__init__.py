"""Terminal, HTML and CSV output of any result."""
