"""The linear limits that a grid puts on extra load: by maximum flow in `maxflow`, and by the load flow in `ac`.

A limit of your own on the vehicles' power, such as a shared circuit, goes into cosim/interface/limits.py instead.
"""
