"""From bags to traces, and from verdicts to result files and reports. Needs no ROS."""
