"""A cavity designed to order. `first_cavity` sizes it, and writes the spec that then tunes it."""

from gyro_cavity._design.first_cavity import starting_spec

__all__ = ["starting_spec"]
