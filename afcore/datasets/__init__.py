"""Recordings that need no upload: the PhysioNet download and the simulator."""
