"""The report on a run: one page, figures for papers, and an animation."""
