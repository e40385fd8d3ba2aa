"""Mean elements: the propagated orbit, with its short periods averaged out.

The `averager` is the way in. It cuts the orbit into coasts at its burns, and `coast` averages each
under the `weights`. The samples come from a `sampler`, a `stretch` at a time, as `elements` in
vector form. Near an impact a `drag_free` copy of the orbit helps.

Where the orbit hits the ground before a wanted time, each of these returns the `Impact` in place
of its usual result.
"""
