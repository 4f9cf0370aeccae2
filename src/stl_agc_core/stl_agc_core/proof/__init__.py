"""The first half of the proof: every motion inside the tubes meets the mission.

It reads formulas, tubes and the floor, and nothing of how the tubes were found.
"""
