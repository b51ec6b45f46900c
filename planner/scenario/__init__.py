"""From a TOML file or a dictionary to a validated scenario."""
