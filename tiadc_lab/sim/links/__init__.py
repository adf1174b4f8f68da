"""The links over which a simulated instrument is served. They may import the simulator."""
