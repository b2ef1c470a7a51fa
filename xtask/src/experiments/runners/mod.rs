//! Each runner turns a declaration into one panel, with its checks.

pub mod alpha;
pub mod convergence;
pub mod field;
pub mod order;
pub mod spectrum;
pub mod timing;
pub mod windows;

/// A list of items for a sentence.
fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join("; ")
}
