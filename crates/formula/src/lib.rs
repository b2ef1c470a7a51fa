//! Mathematical formulas, evaluated on slices and differentiated exactly.
