"""The integrator: its stepper, its loop, and what the loop calls when a flight needs it."""
