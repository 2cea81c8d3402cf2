"""Runs the openCypher Technology Compatibility Kit against a server, over the wire.

The kit is read in place, from TCK_DIR or ../shared/opencypher-tck. `python -m tck`, run in tests/,
prints the passes by directory; test_tck.py runs the same scenarios under pytest.
"""
