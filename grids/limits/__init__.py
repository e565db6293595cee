"""The linear limits that a grid puts on extra load: by maximum flow in `maxflow`, and by the load flow in `ac`."""
