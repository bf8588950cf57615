"""Where the beam comes from and where it goes: the electron gun and the collector.

The modules at this level are the entry points. Below them, each layer imports only lower ones:

    _gun, _collector    the two problems: their physics, warnings and figures
    _electrodes         the gun's shape
    _orbits             electrons in static fields, and the charge that they leave
    _fields             the mesh, the electric potential, and the table of the coils' field

docs/gun.md is the manual, and docs/theory/gun.md gives the equations.
"""
