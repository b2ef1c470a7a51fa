//! The sines and cosines that diagonalise constant coefficients.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::grid::Line;

/// Wave k at node j, on n cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    /// cos + sin of 2πkj/n, on a periodic axis.
    Hartley,
    /// sin(π(k + 1)j/n), between Dirichlet ends.
    Sine,
    /// cos(πkj/n), between Neumann ends.
    Cosine,
    /// cos(π(k + ½)j/n), with j counted from the Neumann end towards the Dirichlet end.
    Quarter { from_upper: bool },
}

/// A basis of waves on the unknowns of a line, orthonormal under the trapezoid rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waves {
    pub family: Family,
    pub cells: usize,
    line: Line,
}

impl Waves {
    /// The waves of a line that has no Robin end.
    pub fn of(line: &Line) -> Self {
        let family = match (line.is_dirichlet(0), line.is_dirichlet(1)) {
            _ if line.axis.is_periodic() => Family::Hartley,
            (true, true) => Family::Sine,
            (false, false) => Family::Cosine,
            (from_upper, _) => Family::Quarter { from_upper },
        };
        Self { family, cells: line.axis.cells(), line: *line }
    }

    pub fn len(&self) -> usize {
        self.line.unknowns().len()
    }

    pub fn fft_length(&self) -> usize {
        if self.family == Family::Hartley { self.cells } else { 2 * self.cells }
    }

    /// The angle that a wave turns through in one cell, in (−π, π].
    pub fn angle(&self, wave: usize) -> f64 {
        let (quarters, turn) = (self.quarter_turns(wave), 4 * self.cells);
        let signed =
            if 2 * quarters > turn { quarters as f64 - turn as f64 } else { quarters as f64 };
        PI * (signed / (2 * self.cells) as f64)
    }

    /// The weight of an unknown in the inner product.
    pub fn weight(&self, unknown: usize) -> f64 {
        self.line.weight(self.line.unknowns().start + unknown)
    }

    /// A wave at an unknown.
    pub fn value(&self, wave: usize, unknown: usize) -> f64 {
        let cells = self.cells;
        let node = self.line.unknowns().start + unknown;
        let distance = match self.family {
            Family::Quarter { from_upper: true } => cells - node,
            _ => node,
        };
        // Reducing the angle in integers keeps every entry accurate to the last digit.
        let quarters = self.quarter_turns(wave) * distance % (4 * cells);
        let (sin, cos) = (PI * (quarters as f64 / (2 * cells) as f64)).sin_cos();
        let (value, mean_square) = match self.family {
            Family::Hartley => (cos + sin, 1.0),
            Family::Sine => (sin, 0.5),
            Family::Cosine if wave == 0 || wave == cells => (cos, 1.0),
            Family::Cosine | Family::Quarter { .. } => (cos, 0.5),
        };
        value / (mean_square * cells as f64).sqrt()
    }

    /// The quarter turns that a wave makes over the whole axis.
    fn quarter_turns(&self, wave: usize) -> usize {
        match self.family {
            Family::Hartley => 4 * wave,
            Family::Sine => 2 * wave + 2,
            Family::Cosine => 2 * wave,
            Family::Quarter { .. } => 2 * wave + 1,
        }
    }
}

/// The factor by which a derivative multiplies exp(i·angle·j).
pub(crate) fn symbol(line: &Line, order: usize, angle: f64) -> Complex64 {
    let h = line.axis.spacing();
    let (first, root_of_second) =
        if line.spectral { (angle, angle) } else { (angle.sin(), 2.0 * (angle / 2.0).sin()) };
    let even = (-(root_of_second / h).powi(2)).powi(order as i32 / 2);
    match order % 2 {
        0 => Complex64::new(even, 0.0),
        // The shortest wave is a cosine, whose odd derivatives vanish at the nodes.
        _ if angle == PI => Complex64::ZERO,
        _ => Complex64::new(0.0, even * first / h),
    }
}
