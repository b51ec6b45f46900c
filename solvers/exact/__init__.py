"""The solvers that prove a bound. docs/solvers.md derives it."""
