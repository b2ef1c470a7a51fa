//! Bad input.

use spatial::{Axis, Boundary, Coefficient, Error, Grid, Operator, Scratch, Side};

fn rod() -> Grid {
    Grid::new([Axis::new(0.0, 1.0, 4)]).unwrap()
}

#[test]
fn bad_axes() {
    assert_eq!(Grid::new([]), Err(Error::Dimension(0)));
    assert_eq!(Grid::new([Axis::new(0.0, 1.0, 2); 4]), Err(Error::Dimension(4)));
    let ranges = [
        (1.0, 1.0),
        (1.0, 0.0),
        (0.0, f64::NAN),
        (0.0, f64::INFINITY),
        (-1e308, 1e308),
        (1e16, 1e16 + 2.0),
    ];
    for (lower, upper) in ranges {
        assert!(matches!(Grid::new([Axis::new(lower, upper, 8)]), Err(Error::Range { .. })));
    }
    assert!(matches!(Grid::new([Axis::periodic(0.0, 1.0, 0)]), Err(Error::TooFewCells { .. })));
    let no_unknown = Grid::new([Axis::new(0.0, 1.0, 1)]).unwrap();
    let error = Operator::new(&no_unknown).diffusion(1.0).eigenbasis().unwrap_err();
    assert_eq!(error, Error::TooFewCells { axis: 0, least: 2 });
}

#[test]
fn a_grid_beyond_any_memory_is_described_but_never_planned() {
    for axes in [vec![Axis::new(0.0, 1.0, usize::MAX)], vec![Axis::new(0.0, 1.0, 1 << 30); 3]] {
        assert!(matches!(Grid::new(axes), Err(Error::TooLarge { .. })));
    }
    let grid = Grid::new([Axis::new(0.0, 1.0, 400_000_000); 2]).unwrap();
    assert_eq!(grid.unknowns(), 399_999_999 * 399_999_999);
    let constant = Operator::new(&grid).diffusion(1.0);
    for operator in [constant.clone(), constant.reaction(Coefficient::function(|[x, ..]| x))] {
        operator.validate().unwrap();
        let errors = [
            operator.eigenbasis().err(),
            operator.triplets().err(),
            operator.stencil().err(),
            operator.lifting().err(),
        ];
        assert!(errors.iter().all(|error| matches!(error, Some(Error::TooLarge { .. }))));
    }
}

#[test]
fn bad_boundaries() {
    let ring = Grid::new([Axis::periodic(0.0, 1.0, 4)]).unwrap();
    let side = Side::XMax;
    assert_eq!(ring.with_boundary(side, Boundary::Neumann), Err(Error::PeriodicSide { side }));
    assert_eq!(
        rod().with_boundary(Side::YMin, Boundary::Neumann),
        Err(Error::MissingAxis { axis: 1 })
    );
    assert!(matches!(
        rod().with_boundaries(Boundary::Robin(f64::NAN)),
        Err(Error::NonFinite { .. })
    ));

    let (robin, series) = (Boundary::Robin(1.0), rod().spectral().unwrap());
    assert_eq!(
        rod().with_boundary(side, robin).unwrap().spectral(),
        Err(Error::SpectralRobin { side })
    );
    assert_eq!(series.clone().with_boundary(side, robin), Err(Error::SpectralRobin { side }));
    let error = Operator::new(&series).diffusion(1.0).lifting().unwrap_err();
    assert_eq!(error, Error::SpectralBoundaryValues);
    let slope = series.derivative([1, 0, 0]).unwrap();
    let outcome = slope.apply(&[0.0; 3], Some(&[0.0, 1.0]), &mut [0.0; 3], &mut Scratch::default());
    assert_eq!(outcome, Err(error));
}

#[test]
fn bad_terms() {
    let refusal = |coefficient: Coefficient<f64>, orders| {
        let operator = Operator::new(&rod()).term(coefficient, orders);
        let error = operator.triplets().unwrap_err();
        assert!(!operator.eigenbasis().unwrap_err().rules_out_eigenbasis());
        error
    };
    assert_eq!(refusal(1.0.into(), [3, 0, 0]), Error::ThirdOrderBetweenWalls { axis: 0 });
    assert_eq!(refusal(1.0.into(), [5, 0, 0]), Error::OrderTooHigh { axis: 0, order: 5 });
    assert_eq!(refusal(1.0.into(), [0, 0, 2]), Error::MissingAxis { axis: 2 });
    assert!(matches!(refusal(f64::NAN.into(), [2, 0, 0]), Error::NonFinite { .. }));
    assert!(matches!(refusal(1e308.into(), [2, 0, 0]), Error::NonFinite { .. }));
    assert!(matches!(refusal(Coefficient::values([1.0; 5]), [2, 0, 0]), Error::Shape { .. }));
    let pole = Coefficient::function(|[x, ..]| 1.0 / (x - 0.5));
    assert_eq!(refusal(pole, [0; 3]), Error::NonFiniteCoefficient { point: [0.5, 0.0, 0.0] });
}

#[test]
fn arrays_of_the_wrong_length() {
    let (grid, scratch) = (rod(), &mut Scratch::default());
    let operator = Operator::new(&grid).diffusion(1.0);
    let basis = operator.eigenbasis().unwrap();
    let outcomes = [
        basis.forward(&[0.0; 4], &mut [0.0; 4], scratch),
        basis.inverse(&[0.0; 6], &mut [0.0; 3], scratch),
        operator.stencil().unwrap().apply(&[0.0; 3], &mut [0.0; 2], scratch),
        operator.lifting().unwrap().add_to(&[0.0], &mut [0.0; 3]),
        grid.derivative([1, 0, 0]).unwrap().apply(&[0.0; 3], Some(&[0.0]), &mut [0.0; 3], scratch),
        grid.restrict(&[0.0; 3], &mut [0.0; 3]),
        grid.extend(&[0.0; 3], Some(&[0.0; 3]), &mut [0.0; 5]),
    ];
    assert!(outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Shape { .. }))));
    let other = Grid::new([Axis::new(0.0, 2.0, 4)]).unwrap();
    assert_eq!(grid.derivative_at([0; 3], &other).unwrap_err(), Error::DifferentAxes);
}
