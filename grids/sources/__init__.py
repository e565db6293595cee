"""Where nets come from: files, pandapower's examples, SimBench and the Bornholm builder.

A scenario reaches a builder by name through the table in cosim/config/grid_sources.py.
"""
