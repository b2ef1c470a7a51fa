//! Linear maps, known by their action alone.

/// The matrix `A` of a system. Any `FnMut(&V, &mut V)` is one.
///
/// An operator that can fail keeps its own error and fills `y` with NaN, which ends the solve with
/// [`Outcome::NonFinite`](crate::Outcome::NonFinite).
pub trait Operator<V> {
    /// `y ← A·x`, whatever `y` held.
    fn apply(&mut self, x: &V, y: &mut V);
}

impl<V, F: FnMut(&V, &mut V)> Operator<V> for F {
    fn apply(&mut self, x: &V, y: &mut V) {
        self(x, y);
    }
}

/// An approximate inverse `M⁻¹` of the matrix. Any `FnMut(&V, &mut V)` is one.
pub trait Preconditioner<V> {
    /// `y ← M⁻¹·x`, whatever `y` held.
    fn apply(&mut self, x: &V, y: &mut V);
}

impl<V, F: FnMut(&V, &mut V)> Preconditioner<V> for F {
    fn apply(&mut self, x: &V, y: &mut V) {
        self(x, y);
    }
}
