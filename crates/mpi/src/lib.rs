//! Exp-ParaDiag across MPI ranks.
