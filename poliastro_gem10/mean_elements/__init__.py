"""Mean elements: the flown orbit, with its short periods averaged out."""
