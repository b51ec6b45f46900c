"""The siting optimisation, from a `Problem` to a `Solution`. Internal."""
