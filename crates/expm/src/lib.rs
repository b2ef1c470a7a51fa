//! Matrix exponentials and phi-functions, dense and sparse.
