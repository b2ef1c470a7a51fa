//! From a window's trouble to an error that says what to change.

use super::engine::Engine;
use crate::parallel::largest;
use crate::window::Trouble;
use crate::{Cause, Error, Method};

const COLLAPSE_ADVICE: &str = "Check for a singularity there; or loosen the accuracy, give a small field a scale, or list a jump of the data among the breaks";

impl Engine<'_> {
    /// The error for `trouble` after the newest level, in a window of `levels` levels.
    pub(super) fn explain(&self, trouble: Trouble, levels: usize) -> Error {
        let (system, history, method) = (&self.system, &self.history, self.controller.method);
        let (time, recent, space) = (history.time(), history.recent(), &history.space);
        let [newest, previous] =
            [0, recent.nodes().min(2) - 1].map(|back| space.physical(recent.level(back)));
        let (size, adaptive) = (largest(&newest), self.time.target().is_some());
        // Steps that adapt close in on a blow-up by small gains, in ever shorter steps.
        let is_closing_in = recent.last_length() < 1e-6 * (time - self.time.start());
        let soaring = if adaptive { is_closing_in } else { levels == 1 }
            && size > if adaptive { 1.0 + 1e-4 } else { 1.1 } * largest(&previous)
            && size > 2.0 * largest(&system.initial)
            && history.step > 2;
        let linear = !system.terms.is_nonlinear();

        let (cause, advice) = match trouble {
            Trouble::Cancelled => return Error::Cancelled { time },
            Trouble::Explained(error) => return error,
            Trouble::Fault(Error::Singular) => return Error::Singular,
            Trouble::Fault(error @ Error::TooLarge { .. }) => {
                (Cause::Backend(error.to_string()), "Save fewer levels, or stream them")
            }
            // No step is short enough for a back end that refuses the operator itself.
            Trouble::Fault(error) if adaptive && history.step == 0 && error.is_refusal() => {
                return error;
            }
            _ if self.is_front_overtaken() => (
                Cause::AmplifiedRoundOff,
                "End earlier, or write the equation so that this state is 0, and use differences with the exponential \"sparse\"",
            ),
            Trouble::TooManySteps(steps) => (
                Cause::TooManySteps(steps),
                "Check the units and the end; or loosen the accuracy, give a small field a scale, or smooth a term that switches back and forth",
            ),
            Trouble::Overflow | Trouble::Fault(_) if adaptive && linear && size > 1e100 => {
                (Cause::BlowUp(size), "Check the signs in the linear part, or end earlier")
            }
            _ if soaring && adaptive => {
                (Cause::BlowUp(size), "Check the signs of the terms, or end earlier")
            }
            Trouble::Collapse(step) => (Cause::StepCollapse(step), COLLAPSE_ADVICE),
            // Steps that adapt have been shortened in vain.
            Trouble::NoConvergence(_) | Trouble::WrongBranch | Trouble::Overflow if adaptive => {
                (Cause::StepCollapse(history.clock.step), COLLAPSE_ADVICE)
            }
            Trouble::Domain if adaptive => {
                (Cause::Domain, "Check the arguments of sqrt, log, powers and divisions")
            }
            Trouble::Fault(error) => (
                Cause::Backend(error.to_string()),
                "Take more steps or shorter windows, or the exponential \"pade\"",
            ),
            Trouble::RoundOff(error) if method == Method::Waveform => (
                Cause::RoundOff(error),
                "The waveform iteration stalls near 1e-16/alpha: raise alpha or the tolerance, or use richardson",
            ),
            Trouble::RoundOff(error) => (
                Cause::RoundOff(error),
                "Raise the tolerance, or leave alpha and the window on \"auto\"",
            ),
            Trouble::Overflow if linear && levels == 1 => {
                (Cause::BlowUp(size), "Check the signs in the linear part, or end earlier")
            }
            Trouble::Unstable => (
                Cause::Unstable,
                "Give an accuracy in place of the steps and the scheme, or take more steps",
            ),
            _ if soaring && !linear => (
                Cause::BlowUp(size),
                "If the equation does blow up, end earlier; if not, the scheme is unstable at this step, so take more steps or a lower order",
            ),
            Trouble::Domain if levels == 1 || linear => (
                Cause::Domain,
                "Check the arguments of sqrt, log, powers and divisions, or take more steps",
            ),
            Trouble::Domain => (
                Cause::Domain,
                "Use the window \"auto\", and check the arguments of sqrt, log, powers and divisions",
            ),
            Trouble::WrongBranch => (Cause::StepTooLong, "Take more steps, or end earlier"),
            Trouble::Overflow => {
                (Cause::NoConvergence(f64::INFINITY), advice(method, linear, levels))
            }
            Trouble::NoConvergence(error) => {
                (Cause::NoConvergence(error), advice(method, linear, levels))
            }
        };
        // A coarse grid feeds its shortest waves through N, and no step cures that.
        let advice = match cause {
            Cause::BlowUp(_) if !linear && self.is_grid_coarse(&newest) => {
                "If the equation does blow up, end earlier. If not, the cause may be the grid, which is too coarse for the solution by now: use more cells"
            }
            Cause::StepCollapse(_) | Cause::Domain if !linear && self.is_grid_coarse(&newest) => {
                "The grid is too coarse for the solution by now, which may be the cause: use more cells. If the failure stays, check the equation's signs and domain, or take more steps"
            }
            _ => advice,
        };
        let culprit = self.implicit.culprit.filter(|_| self.controller.is_implicit() && !soaring);
        let place = culprit.and_then(|real| self.place_of(real));
        let place = place.or_else(|| self.fastest_change(&previous, &newest));
        Error::Failed { time, cause, place, advice }
    }

    /// Where the last step changed a field most, relative to its size.
    pub(super) fn fastest_change(&self, before: &[f64], after: &[f64]) -> Option<String> {
        let system = &self.system;
        let changes = system.fields.iter().enumerate().flat_map(|(index, field)| {
            let size = self.gauge.size(index);
            system
                .reals_of(field)
                .map(move |real| ((after[real] - before[real]).abs() / size, real))
        });
        let (_, real) =
            changes.filter(|change| change.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
        self.place_of(real)
    }

    /// The field and the position of a real.
    fn place_of(&self, real: usize) -> Option<String> {
        let system = &self.system;
        let field = system.fields.iter().find(|field| system.reals_of(field).contains(&real))?;
        let place = system.terms.locate(real / system.space.reals_per_unknown());
        Some(format!("most of all in `{}` at {place}", field.name))
    }
}

fn advice(method: Method, linear: bool, levels: usize) -> &'static str {
    match (linear, method, levels) {
        (true, ..) => "Leave alpha and the window on \"auto\", or raise max_iterations",
        (_, Method::NewtonKrylov | Method::Sequential, 1) => {
            "Take more steps, or raise max_iterations; the solution may be about to blow up"
        }
        (_, Method::NewtonKrylov, _) => {
            "Use the window \"auto\" or a shorter one, or raise max_iterations"
        }
        (_, _, 1) => "Use the method newton-krylov, or take more steps",
        _ => "Use the window \"auto\" or a shorter one, or the method newton-krylov",
    }
}
