"""The parts of an assessment file that every model shares, and how their faults are gathered."""
