//! Bounds on each operation and on its rate of change, over an interval of time.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LN_10, PI};

use super::interval::Interval;
use crate::Lookup;
use crate::evaluate::Op;
use crate::operation::{Binary, Unary};

const ZERO: Interval = Interval::ZERO;
const ONE: Interval = Interval::ONE;
const ALL: Interval = Interval::ALL;

/// Where the value may jump, the slope is unbounded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub value: Interval,
    pub slope: Interval,
}

impl Bounds {
    const UNKNOWN: Self = Self { value: ALL, slope: ALL };

    fn steady(value: Interval) -> Self {
        Self { value, slope: ZERO }
    }

    /// Of a function that is constant between its jumps.
    fn stepped(value: Interval) -> Self {
        Self { value, slope: if value.width() > 0.0 { ALL } else { ZERO } }
    }

    /// Of `op`, during the interval `time` and in the box `position`.
    pub fn of(op: Op<Self>, time: Interval, position: &[Interval], lookups: &[Lookup]) -> Self {
        match op {
            Op::Constant(bits) => Self::steady(f64::from_bits(bits).into()),
            Op::Time => Self { value: time, slope: ONE },
            Op::Coordinate(axis) => Self::steady(position[axis]),
            Op::Input(_) | Op::InputPart(..) | Op::Random(_) => Self::UNKNOWN,
            Op::Lookup(index, a) => {
                let [value, slope] = table(&lookups[index], a.value);
                Self { value, slope: slope * a.slope }
            }
            Op::Unary(op, a) => {
                let Self { value, slope } = unary(op, a.value);
                Self { value, slope: slope * a.slope }
            }
            Op::Binary(op, [a, b]) => binary(op, a, b),
            Op::ComplexUnary(..) | Op::ComplexBinary(..) => sampled(op),
        }
    }
}

/// The value and the derivative of `op` on `a`.
fn unary(op: Unary, a: Interval) -> Bounds {
    let f = |x| op.real(x);
    let (positive, unit) = (a.within(0.0, f64::INFINITY), a.within(-1.0, 1.0));
    let (value, slope) = match op {
        Unary::Sin => (a.sin(), a.cos()),
        Unary::Cos => (a.cos(), -a.sin()),
        Unary::Tan if a.lo < a.hi && a.meets(FRAC_PI_2, PI) => return Bounds::UNKNOWN,
        Unary::Tan => (a.monotone(f), ONE + a.monotone(f).square()),
        Unary::Asin => (unit.monotone(f), unit.square().monotone(|s| (1.0 - s).sqrt().recip())),
        Unary::Acos => (unit.monotone(f), -unary(Unary::Asin, a).slope),
        Unary::Atan => (a.monotone(f), ONE / (ONE + a.square())),
        Unary::Sinh => (a.monotone(f), a.abs().monotone(f64::cosh)),
        Unary::Cosh => (a.abs().monotone(f), a.monotone(f64::sinh)),
        Unary::Tanh => (a.monotone(f), a.abs().monotone(|x| x.cosh().powi(-2))),
        Unary::Sech => (a.abs().monotone(f), -a.abs().monotone(f) * a.monotone(f64::tanh)),
        Unary::Exp => (a.monotone(f), a.monotone(f)),
        Unary::Log => (positive.monotone(f), ONE / positive),
        Unary::Log10 => (positive.monotone(f), ONE / (positive * LN_10.into())),
        Unary::Sqrt => (positive.monotone(f), Interval::from(0.5) / positive.monotone(f)),
        Unary::Abs => (a.abs(), a.monotone(f64::signum)),
        Unary::AbsSquared => (a.square(), a + a),
        Unary::Erf => (a.monotone(f), a.square().monotone(|s| FRAC_2_SQRT_PI * (-s).exp())),
        Unary::Erfc => (a.monotone(f), -unary(Unary::Erf, a).slope),
        // On its first lobe sinc falls from 1, with a slope from 0.9 to 1 times −x/3.
        Unary::Sinc if a.abs().hi <= 1.0 => {
            (a.abs().monotone(f), a * Interval::new(-1.0 / 3.0, -0.3))
        }
        Unary::Sinc => {
            let value = (a.sin() / a).within(-0.22, 1.0);
            (value, ((a.cos() - value) / a).within(-0.44, 0.44))
        }
        Unary::Negate => (-a, -ONE),
        Unary::Re | Unary::Conj | Unary::FiniteOrZero => (a, ONE),
        Unary::Im => (ZERO, ZERO),
        Unary::Not if a.contains(0.0) => return Bounds::stepped(a.monotone(f).hull(ONE)),
        Unary::Not | Unary::Sign | Unary::Heaviside | Unary::Floor | Unary::Step => {
            return Bounds::stepped(a.monotone(f));
        }
    };
    Bounds { value, slope }
}

pub(super) fn binary(op: Binary, a: Bounds, b: Bounds) -> Bounds {
    let corners = || a.value.corners(b.value, |x, y| op.real(x, y));
    let either = a.slope.hull(b.slope);
    let (value, slope) = match op {
        Binary::Add => (a.value + b.value, a.slope + b.slope),
        Binary::Subtract => (a.value - b.value, a.slope - b.slope),
        Binary::Multiply => (a.value * b.value, a.slope * b.value + a.value * b.slope),
        Binary::Divide => {
            let value = a.value / b.value;
            (value, (a.slope - value * b.slope) / b.value)
        }
        Binary::Power => return power(a, b),
        Binary::Min | Binary::Max if a.value.hi <= b.value.lo || b.value.hi <= a.value.lo => {
            return if (a.value.hi <= b.value.lo) == (op == Binary::Min) { a } else { b };
        }
        Binary::Min | Binary::Max => (corners(), either),
        Binary::Less | Binary::LessOrEqual if either == ZERO => (corners(), ZERO),
        Binary::Less | Binary::LessOrEqual => return Bounds::stepped(corners()),
        Binary::When if a.value == ZERO => (ZERO, ZERO),
        Binary::When if a.value.contains(0.0) => (b.value.hull(ZERO), ALL),
        Binary::When => return b,
        Binary::Modulo => match (a.value / b.value).monotone(f64::floor) {
            whole if whole.width() == 0.0 => (corners(), a.slope - whole * b.slope),
            _ => (b.value.hull(ZERO), ALL),
        },
        Binary::Atan2 if a.value.lo < 0.0 && a.value.hi >= 0.0 && b.value.lo <= 0.0 => {
            (Interval::new(-PI, PI), ALL)
        }
        Binary::Atan2 => {
            let turn = b.value * a.slope - a.value * b.slope;
            (corners(), turn / (a.value.square() + b.value.square()))
        }
    };
    Bounds { value, slope }
}

fn power(a: Bounds, b: Bounds) -> Bounds {
    // Only a whole exponent, which is too large to have been multiplied out, allows a base below 0.
    let whole = b.value.width() == 0.0 && b.value.lo.fract() == 0.0;
    let base = if whole { a.value } else { a.value.within(0.0, f64::INFINITY) };
    let raised = |exponent: Interval| {
        let at_zero = base.within(0.0, 0.0).corners(exponent, f64::powf);
        base.corners(exponent, f64::powf).hull(at_zero)
    };
    let value = raised(b.value);
    let through_exponent = value * base.abs().monotone(f64::ln) * b.slope;
    Bounds { value, slope: b.value * raised(b.value - ONE) * a.slope + through_exponent }
}

/// The values and the slopes of a table's interpolant on `a`.
fn table(lookup: &Lookup, a: Interval) -> [Interval; 2] {
    let table = lookup.table();
    let (first, last) = table.range().into_inner();
    let a = a.monotone(|x| if table.covers(x) { x.clamp(first, last) } else { x });
    let a = a.within(first, last);
    let ends = [a.lo, a.hi].map(|x| table.value_and_slope(x));
    let [mut value, mut slope] = [0, 1].map(|k| Interval::of(ends.map(|end| end[k])));
    let (knots, values) = table.columns();
    let after = |x: f64| knots.partition_point(|&knot| knot <= x);
    for k in after(a.lo)..after(a.hi) {
        value = value.hull(values[k].into());
        slope = slope.hull(((values[k] - values[k - 1]) / (knots[k] - knots[k - 1])).into());
    }
    if lookup.slope {
        [slope, if slope.width() > 0.0 { ALL } else { ZERO }]
    } else {
        [value, slope]
    }
}

/// An estimate for a complex function, from its values at the corners of its arguments, and as
/// near 0 as they come, where such functions peak.
fn sampled(op: Op<Bounds>) -> Bounds {
    let arguments = op.arguments();
    let values = (0..3_usize.pow(arguments.len() as u32)).map(|mut choice| {
        let point = op.map(|Bounds { value: Interval { lo, hi }, .. }| {
            let picked = [lo, hi, 0.0_f64.max(lo).min(hi)][choice % 3];
            choice /= 3;
            picked
        });
        point.value(f64::NAN, &[])
    });
    let steady = arguments.iter().all(|argument| argument.slope == ZERO);
    Bounds { value: Interval::of(values), slope: if steady { ZERO } else { ALL } }
}
