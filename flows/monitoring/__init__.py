"""Run tracking, time limits, the home's status, and alerts."""
