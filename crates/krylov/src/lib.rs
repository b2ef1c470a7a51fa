//! Matrix-free GMRES, BiCGStab and Richardson iteration.
