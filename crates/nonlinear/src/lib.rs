//! Nonlinear terms, one-sided Lipschitz constants and inexact Newton.
