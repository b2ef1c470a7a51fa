//! Grids, boundary conditions and difference operators with their fast eigenbases.
