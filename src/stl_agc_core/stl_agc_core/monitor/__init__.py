"""Exact robustness of a formula on a trace, afterwards or as it unfolds."""
