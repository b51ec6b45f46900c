"""Speed and accuracy beside peers: `python -m benchmarks [NAME...]`.

A benchmark is a module of this package with a function `rows()` that yields `frame.Row`s.
"""
