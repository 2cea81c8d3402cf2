"""Measures Semigraph beside FalkorDB and Ladybug, in one run, and checks every answer.

data/      generated graphs, and their encodings for loading
systems/   the servers and the embedded peer
suites/    what is measured: a file per suite
"""
