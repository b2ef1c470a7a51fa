//! Solves Kepler's equation at several points at once, by Newton's method with an exact derivative.

use paradiag_formula::{Error, Evaluator, Formula, Variables};

fn main() -> Result<(), Error> {
    let kepler = Formula::parse("E − 0.3·sin(E) − M")?;
    let mean_anomalies = [0.5, 1.0, 2.0, 3.0];
    let variables = Variables::points(4).coordinate("M", &mean_anomalies).inputs(["E"]);
    let residual = Evaluator::new(&kepler, &variables)?;
    let slope = Evaluator::new(&kepler.derivative("E"), &variables)?;

    let (mut anomalies, mut residuals, mut slopes) = (mean_anomalies, [0.0; 4], [0.0; 4]);
    for iteration in 0..5 {
        residual.eval(0.0, &[&anomalies], &mut residuals);
        slope.eval(0.0, &[&anomalies], &mut slopes);
        for ((anomaly, residual), slope) in anomalies.iter_mut().zip(residuals).zip(slopes) {
            *anomaly -= residual / slope;
        }
        let largest = residuals.iter().fold(0.0, |largest, r| r.abs().max(largest));
        println!("iteration {iteration}: residual {largest:.1e}");
    }
    println!("E = {anomalies:.6?}");
    Ok(())
}
