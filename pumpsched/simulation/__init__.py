"""The EPANET binding and one run of the horizon. The only place with ctypes."""
