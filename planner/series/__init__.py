"""Records of wind speed and load over time."""
