//! Convection makes a matrix far from normal: the eigenbasis fails, scaling and squaring does not.

use expm::{Eigen, Error, expm};
use ndarray::Array2;

fn main() -> Result<(), Error> {
    const CELLS: usize = 40;
    println!("cell Péclet   ‖exp(A) − exp(A/3)³‖   eigenbasis");
    for peclet in [0.0, 0.1, 0.4, 1.0, 2.0] {
        let a = Array2::from_shape_fn((CELLS, CELLS), |(i, j)| match j as isize - i as isize {
            -1 => 1.0 + peclet / 2.0,
            0 => -2.0,
            1 => 1.0 - peclet / 2.0,
            _ => 0.0,
        });
        let (whole, third) = (expm(a.view())?, expm((&a / 3.0).view())?);
        let distance =
            |other: Array2<f64>| (other - &whole).fold(0.0_f64, |most, x| most.max(x.abs()));
        let verdict = match Eigen::new(a.view()) {
            Ok(eigen) => format!(
                "condition {:.1e}, differs by {:.1e}",
                eigen.condition(),
                distance(eigen.exp(1.0)?)
            ),
            Err(refusal) => format!("refused: {refusal}"),
        };
        println!("{peclet:11.1}   {:20.1e}   {verdict}", distance(third.dot(&third).dot(&third)));
    }
    Ok(())
}
