//! Products and solves with alpha-circulant matrices by scaled FFTs.
