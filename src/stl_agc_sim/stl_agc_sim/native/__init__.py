"""Long, quiet stretches of the batch loop in C, where a compiler is at hand.

NumPy spends most of a tick on calling itself. The laws and models are traced anyway, so the same
record can be printed as C. Whatever is out of the ordinary goes back to the Python loop, which is
also what runs without a compiler.
"""
