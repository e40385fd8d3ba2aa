"""What is behind `station_keeping`.

The `controller` is the way in, and opens with the method. It plans manoeuvres for the `boxes`, and
tries them on the `controlled_orbit`, which turns each into `impulses`.
"""
