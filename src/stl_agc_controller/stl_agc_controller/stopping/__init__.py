"""Why a robot stops, and the checks that stop it for other reasons than its own pose."""
