//! Time-parallel exponential integrators for stiff PDEs (Exp-ParaDiag).
