//! The stencil and the sparse matrix.

use proptest::prelude::*;
use spatial::{Axis, Coefficient, Complex64, Grid, Operator, Orders, Point, Scalar, Scratch};

use crate::cases::{assert_close, complex, grids, noise, seeded};
use crate::naive;

pub fn action<T: Scalar>(operator: &Operator<T>, u: &[T]) -> Vec<T> {
    let mut image = noise(u.len());
    operator.stencil().unwrap().apply(u, &mut image, &mut Scratch::default()).unwrap();
    image
}

/// The nearest orders that the grid supports.
fn supported(grid: &Grid, orders: Orders) -> Orders {
    std::array::from_fn(|axis| match grid.axes().nth(axis) {
        None => 0,
        Some(line) if orders[axis] == 3 && !line.is_periodic() => 1,
        Some(_) => orders[axis],
    })
}

fn check_against_naive<T: Scalar>(grid: &Grid, terms: &[(Orders, bool)]) {
    let u = noise::<T>(grid.unknowns());
    let widened: Vec<_> = u.iter().copied().map(complex).collect();
    let mut operator = Operator::new(grid);
    let mut expected = vec![Complex64::ZERO; u.len()];
    for (&(orders, varies), constant) in terms.iter().zip(noise::<T>(terms.len())) {
        let orders = supported(grid, orders);
        let at = move |[x, y, z]: Point| {
            if varies { constant + (x * y + (x - z).sin()).into() } else { constant }
        };
        operator =
            operator.term(if varies { Coefficient::function(at) } else { constant.into() }, orders);
        let derivative = naive::derivative(grid, orders, &widened);
        for ((sum, value), point) in expected.iter_mut().zip(derivative).zip(grid.unknown_points())
        {
            *sum += complex(at(point)) * value;
        }
    }
    let found: Vec<_> = action(&operator, &u).into_iter().map(complex).collect();
    // A high derivative may cancel to nothing, and is then measured against its weights.
    let weights = terms.iter().map(|&(orders, _)| {
        let along = grid.axes().zip(orders);
        along.map(|(axis, order)| axis.spacing().powi(-(order as i32))).product::<f64>()
    });
    let size = crate::cases::largest(&expected).max(1.0);
    let tolerance = 1e-12 * weights.fold(size, f64::max) / size;
    assert_close(&found, &expected, tolerance);

    let triplets = operator.triplets().unwrap();
    assert!(triplets.len() <= operator.max_nonzeros());
    assert!(triplets.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)));
    let mut found = vec![Complex64::ZERO; u.len()];
    triplets.iter().for_each(|&(row, column, value)| found[row] += complex(value * u[column]));
    assert_close(&found, &expected, tolerance);
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn stencil_and_triplets_match_dense_matrices(
        grid in grids([40, 13, 6]),
        terms in prop::collection::vec(([0..=4_usize, 0..=4, 0..=4], any::<bool>()), 1..4),
    ) {
        check_against_naive::<f64>(&grid, &terms);
        check_against_naive::<Complex64>(&grid, &terms);
    }
}

#[test]
fn short_cuts_are_the_terms_they_name() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 5), Axis::periodic(0.0, 2.0, 7)]).unwrap();
    let named =
        Operator::new(&grid).diffusion(0.5).advection([2.0, 3.0]).reaction(4.0).biharmonic(-1.0);
    let terms = [
        (0.5, [2, 0, 0]),
        (0.5, [0, 2, 0]),
        (-2.0, [1, 0, 0]),
        (-3.0, [0, 1, 0]),
        (4.0, [0, 0, 0]),
        (-1.0, [4, 0, 0]),
        (-2.0, [2, 2, 0]),
        (-1.0, [0, 4, 0]),
    ];
    let spelt_out = terms.into_iter().fold(Operator::new(&grid), |sum, (c, o)| sum.term(c, o));
    assert_eq!(named.triplets(), spelt_out.triplets());
}

#[test]
fn a_periodic_axis_leaves_out_its_upper_end() {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, 4)]).unwrap();
    let image = action(&Operator::new(&grid).diffusion(1.0), &[0.0, 1.0, 0.0, -1.0]);
    assert_eq!(image, [0.0, -32.0, 0.0, 32.0]);
}

#[test]
fn unequal_periodic_axes_are_in_c_order() {
    let grid = Grid::new([Axis::periodic(0.0, 3.0, 3), Axis::periodic(0.0, 2.0, 4)]).unwrap();
    let squares: Vec<_> = (0..12).map(|index| f64::from(index * index)).collect();
    let expected = [120, 112, 136, 96, 200, 40, 40, -152, 184, -128, -152, -496].map(f64::from);
    assert_eq!(action(&Operator::new(&grid).diffusion(1.0), &squares), expected);
}

#[test]
fn a_coefficient_may_be_singular_on_a_dirichlet_side() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 4)]).unwrap();
    let operator = Operator::new(&grid).reaction(Coefficient::function(|[x, ..]| 3.0 / x));
    assert_eq!(action(&operator, &[1.0; 3]), [12.0, 6.0, 4.0]);
}
