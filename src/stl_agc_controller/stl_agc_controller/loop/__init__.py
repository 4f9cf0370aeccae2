"""The control loop: what triggers a tick, and what happens in one."""
