//! Matrix Market, npy, CSV and VTK files, and pictures.
