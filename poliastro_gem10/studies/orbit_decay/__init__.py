"""The work behind `lifetime`.

`legs` follows the orbit to the ground, with such `short_cuts` as hold on each leg, a `ceiling` on
the drag among them. `drag_check` examines the forces before that, and `omitted_bodies` afterwards.
"""
