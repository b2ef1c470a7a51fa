//! Orders of the unknowns in which triangular factors stay sparse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::Pattern;

/// Cuthill and McKee's order of a symmetric pattern, which brings the entries near the diagonal,
/// and the longest distance between two unknowns that it met.
///
/// It interleaves several fields on a line, and folds a ring so that its ends lie side by side.
pub(super) fn cuthill_mckee(graph: &Pattern) -> (Vec<usize>, usize) {
    let mut distance = vec![UNSEEN; graph.size()];
    let mut order = Vec::with_capacity(graph.size());
    for seed in 0..graph.size() {
        if distance[seed] == UNSEEN {
            // A first search finds a far end to start from.
            let first = order.len();
            search(graph, seed, &mut distance, &mut order);
            let end = order[order.len() - 1];
            order.drain(first..).for_each(|node| distance[node] = UNSEEN);
            search(graph, end, &mut distance, &mut order);
        }
    }
    (order, distance.into_iter().max().unwrap_or(0))
}

const UNSEEN: usize = usize::MAX;

/// Appends all that `start` reaches to `order`, breadth first, and lower degrees first.
fn search(graph: &Pattern, start: usize, distance: &mut [usize], order: &mut Vec<usize>) {
    let mut next = order.len();
    order.push(start);
    distance[start] = 0;
    while let Some(&node) = order.get(next) {
        let first = order.len();
        for &neighbour in graph.row(node) {
            if distance[neighbour] == UNSEEN {
                distance[neighbour] = distance[node] + 1;
                order.push(neighbour);
            }
        }
        order[first..].sort_by_key(|&node| graph.row(node).len());
        next += 1;
    }
}

/// An approximate minimum-degree order, with what it costs.
pub(super) struct MinimumDegree {
    pub order: Vec<usize>,
    /// The entries of one triangular factor.
    pub fill: f64,
    pub multiplications: f64,
}

/// `None` if the memory does not suffice to find it.
pub(super) fn minimum_degree(graph: &Pattern) -> Option<MinimumDegree> {
    let size = graph.size();
    let matrix =
        SymbolicSparseColMatRef::new_checked(size, size, &graph.starts, None, &graph.columns);
    let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
    let mut memory =
        MemBuffer::try_new(amd::order_scratch::<usize>(size, graph.nonzeros())).ok()?;
    let stack = MemStack::new(&mut memory);
    let counts = amd::order(&mut order, &mut inverse, matrix, <_>::default(), stack).ok()?;
    Some(MinimumDegree { order, fill: counts.n_div, multiplications: counts.n_mult_subs_lu })
}

/// The place of each unknown in `order`.
pub(super) fn places(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);
    places
}

/// Lends `x` to `change` in this `order`, by way of `work`.
pub(super) fn in_order<T: Copy>(
    order: &[usize],
    x: &mut [T],
    work: &mut [T],
    change: impl FnOnce(&mut [T]),
) {
    work.iter_mut().zip(order).for_each(|(value, &unknown)| *value = x[unknown]);
    change(work);
    order.iter().zip(&*work).for_each(|(&unknown, &value)| x[unknown] = value);
}
