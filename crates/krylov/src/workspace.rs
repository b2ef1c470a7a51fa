//! Vectors that are allocated on first use and kept between solves.

use crate::Vector;

/// A numbered family of vectors of one shape.
#[derive(Debug)]
pub(crate) struct Pool<V>(Vec<V>);

impl<V> Default for Pool<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V: Vector> Pool<V> {
    /// The first `count` vectors, shaped as `like`, holding whatever they last held.
    pub fn first(&mut self, count: usize, like: &V) -> &mut [V] {
        if self.0.first().is_some_and(|v| !v.same_shape(like)) {
            self.0.clear();
        }
        while self.0.len() < count {
            self.0.push(like.zeros_like());
        }
        &mut self.0[..count]
    }

    pub fn get(&mut self, index: usize, like: &V) -> &mut V {
        &mut self.first(index + 1, like)[index]
    }

    pub fn array<const N: usize>(&mut self, like: &V) -> &mut [V; N] {
        self.first(N, like).try_into().expect("`first` returns N vectors")
    }
}
