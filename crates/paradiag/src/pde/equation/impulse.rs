//! A side whose data jump, in an equation that differentiates them in time, as u_xxt does. The
//! derivative of a jump is an impulse, which no step holds.

use spatial::Sites;

use super::network::{Given, traits};
use super::program::Program;
use super::system::System;
use super::tangent::Coefficients;
use crate::error::rounded;
use crate::problem::Warnings;
use crate::{Error, Scalar};

/// Data are compared across this share of the span, and across ten times that.
const INSTANT: f64 = 1e-10;

impl System {
    /// What warns of such a jump among the breaks of a problem.
    pub fn impulse_warnings<T: Scalar>(
        &self,
        linearised: &[Coefficients],
    ) -> Result<Warnings<T>, Error> {
        let mut data = Vec::new();
        for (unknown, side) in
            self.unknowns.iter().flat_map(|u| self.sides().into_iter().map(move |side| (u, side)))
        {
            let mut keys = linearised.iter().flat_map(Coefficients::keys);
            if !keys.any(|&(field, orders)| Some(field) == unknown.rate && orders[side.axis()] > 0)
            {
                continue;
            }
            let wall = unknown.walls[side as usize];
            for id in wall.value.into_iter().chain(wall.slope) {
                if self.network.has(id, traits::TIME) && !self.network.has(id, traits::GRID) {
                    let program = Program::new(self, &[(id, Sites::side(&self.grid, side))])?;
                    data.push((
                        format!("`{}` on {}", unknown.name, self.grid.side_name(side)),
                        program,
                    ));
                }
            }
        }
        Ok(Box::new(move |problem, _, time| {
            let instant = INSTANT * (time.end() - time.start());
            let warning = |(what, program): &(String, Program)| {
                let mut breaks =
                    problem.breaks.iter().filter(|&&t| time.start() < t && t < time.end());
                let t = breaks.find(|&&t| jumps(program, t, instant.max(1e-14 * t.abs())))?;
                Some(format!(
                    "the boundary data of {what} jump at t = {}, and the impulse that a derivative in \
                     time makes of that is lost; give the jump a short ramp",
                    rounded(*t)
                ))
            };
            data.iter().filter_map(warning).collect()
        }))
    }
}

/// Whether the values change as much across one `instant` at time `t` as across ten.
fn jumps(program: &Program, t: f64, instant: f64) -> bool {
    let [far_before, before, after, far_after] =
        [-10.0, -1.0, 1.0, 10.0].map(|share| program.values(Given::new(t + share * instant, &[])));
    (0..after.len()).any(|k| {
        let change = (after[k] - before[k]).norm();
        change > 0.5 * (far_after[k] - far_before[k]).norm() && change > 1e-9 * after[k].norm()
    })
}
