//! Draws `figure.png`, with each kind of panel.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use paradiag_formats::picture::{Axis, Figure, Panel, Series};

fn main() -> std::io::Result<()> {
    let mut powers = Panel::plot("Powers of α", Axis::linear("k"), Axis::log("αᵏ").min(1e-16));
    for (number, alpha) in [1e-1_f64, 1e-2, 1e-4].into_iter().enumerate() {
        let decay = |rate: f64| (0..9).map(move |k| (f64::from(k), rate.powi(k)));
        powers = powers
            .series(Series::line(format!("α = {alpha}"), decay(alpha)).markers())
            .series(Series::line("twice α", decay(2.0 * alpha)).dashed().colour(number));
    }

    let circle = |radius: f64, points: u32| {
        let turn = move |k| Complex64::from_polar(radius, TAU * f64::from(k) / f64::from(points));
        (0..=points).map(turn).map(|z| (1.0 + z.re, z.im))
    };
    let cluster = Panel::plot("A cluster at 1", Axis::linear("Re λ"), Axis::linear("Im λ"))
        .series(Series::scatter("points", circle(1.5e-4, 40)))
        .series(Series::line("disc", circle(2e-4, 200)).dashed())
        .equal_scales();

    let unit = |label| Axis::linear(label).range(0.0, 1.0);
    let wave = Array2::from_shape_fn((65, 65), |(i, j)| {
        let (x, t) = (i as f64 / 64.0, j as f64 / 64.0);
        (3.0 * PI * (x - t * t)).sin() * (-3.0 * t).exp()
    });
    let power = wave.mapv(|u| u.powi(8));
    let size = Axis::log("u⁸").min(1e-16);

    Figure::new("Each kind of panel")
        .panel(powers)
        .panel(cluster)
        .panel(Panel::heat_map("A damped wave", unit("x"), unit("t"), Axis::linear("u"), wave))
        .panel(
            Panel::heat_map("Its eighth power", unit("x"), unit("t"), size, power).equal_scales(),
        )
        .save("figure.png")
}
