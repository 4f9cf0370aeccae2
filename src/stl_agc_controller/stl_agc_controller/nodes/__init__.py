"""The four executables: controller, coupling, monitor and watchdog."""
