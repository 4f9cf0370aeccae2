"""The four executables: mission, recorder, player and markers."""
