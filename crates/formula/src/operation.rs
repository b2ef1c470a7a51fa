//! The operations that formulas are made of, and their values on single numbers.

use num_complex::Complex64;

/// An operation on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Exp,
    Log,
    Sqrt,
    Abs,
    Sign,
    Re,
    Im,
    Conj,
    Negate,
    /// |z|², which is smooth where |z| is not.
    AbsSquared,
    /// 1 where the real part is at least 0, and 0 elsewhere.
    Step,
    /// The argument where it is finite, and 0 elsewhere.
    FiniteOrZero,
}

/// An operation on two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

/// The functions of one argument that a formula can name.
pub(crate) const FUNCTIONS: [(&str, Unary); 18] = [
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("sech", Unary::Sech),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("sign", Unary::Sign),
    ("re", Unary::Re),
    ("im", Unary::Im),
    ("conj", Unary::Conj),
];

/// The functions of two or more arguments that a formula can name.
pub(crate) const EXTREMA: [(&str, Binary); 2] = [("min", Binary::Min), ("max", Binary::Max)];

impl Unary {
    #[inline(always)]
    pub(crate) fn real(self, x: f64) -> f64 {
        match self {
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Sech => x.cosh().recip(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Re | Self::Conj => x,
            Self::Im => 0.0,
            Self::Negate => -x,
            Self::AbsSquared => x * x,
            Self::Step => f64::from(x >= 0.0),
            Self::FiniteOrZero if x.is_finite() => x,
            Self::FiniteOrZero => 0.0,
        }
    }

    /// The principal value.
    pub(crate) fn complex(self, z: Complex64) -> Complex64 {
        if z.im == 0.0 && !self.real(z.re).is_nan() {
            return self.real(z.re).into();
        }
        let z = above_cut(z);
        let i = Complex64::I;
        match self {
            Self::Sin => z.sin(),
            Self::Cos => z.cos(),
            Self::Tan => -i * tanh(i * z),
            Self::Asin => asin(z),
            Self::Acos => acos(z),
            Self::Atan => atan(z),
            Self::Sinh => z.sinh(),
            Self::Cosh => z.cosh(),
            Self::Tanh => tanh(z),
            Self::Sech => sech(z),
            Self::Exp => z.exp(),
            Self::Log => z.ln(),
            Self::Sqrt => z.sqrt(),
            Self::Abs => z.norm().into(),
            Self::Sign => z / z.norm(),
            Self::Re => z.re.into(),
            Self::Im => z.im.into(),
            Self::Conj => z.conj(),
            Self::Negate => -z,
            Self::AbsSquared => z.norm_sqr().into(),
            Self::Step => self.real(z.re).into(),
            Self::FiniteOrZero if z.is_finite() => z,
            Self::FiniteOrZero => Complex64::ZERO,
        }
    }
}

impl Binary {
    #[inline(always)]
    pub(crate) fn real(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            // Unlike `f64::min` and `f64::max`, these do not hide a NaN.
            Self::Min if a <= b || a.is_nan() => a,
            Self::Max if a >= b || a.is_nan() => a,
            Self::Min | Self::Max => b,
        }
    }

    /// The principal value. `min` and `max` compare real parts.
    pub(crate) fn complex(self, a: Complex64, b: Complex64) -> Complex64 {
        if a.im == 0.0 && b.im == 0.0 && !self.real(a.re, b.re).is_nan() {
            return self.real(a.re, b.re).into();
        }
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => divide(a, b),
            Self::Power if a == Complex64::ZERO && b.re > 0.0 => a,
            Self::Power => (b * above_cut(a).ln()).exp(),
            Self::Min if a.re <= b.re || a.is_nan() => a,
            Self::Max if a.re >= b.re || a.is_nan() => a,
            Self::Min | Self::Max => b,
        }
    }
}

/// Turns −0 into +0, so that sqrt(−x) is +i·sqrt(x) however −x was computed.
fn above_cut(z: Complex64) -> Complex64 {
    Complex64::new(z.re + 0.0, z.im + 0.0)
}

/// a/b, scaled so that |b|² cannot overflow or vanish.
fn divide(a: Complex64, b: Complex64) -> Complex64 {
    let scale = b.l1_norm();
    (a / scale) / (b / scale)
}

/// Past this real part, e^(−2|x|) is below round-off.
const SATURATED: f64 = 20.0;

fn tanh(z: Complex64) -> Complex64 {
    if z.re.abs() > SATURATED { z.re.signum().into() } else { z.sinh() / z.cosh() }
}

fn sech(z: Complex64) -> Complex64 {
    if z.re.abs() > SATURATED { 2.0 * (-z.re.signum() * z).exp() } else { z.cosh().inv() }
}

/// sqrt(1 − z) and sqrt(1 + z), from which Kahan's forms of asin and acos lose no digits.
fn half_angle_roots(z: Complex64) -> (Complex64, Complex64) {
    (Complex64::new(1.0 - z.re, -z.im).sqrt(), Complex64::new(1.0 + z.re, z.im).sqrt())
}

fn asin(z: Complex64) -> Complex64 {
    let (minus, plus) = half_angle_roots(z);
    Complex64::new(z.re.atan2((minus * plus).re), (minus.conj() * plus).im.asinh())
}

fn acos(z: Complex64) -> Complex64 {
    let (minus, plus) = half_angle_roots(z);
    Complex64::new(2.0 * minus.re.atan2(plus.re), (plus.conj() * minus).im.asinh())
}

fn atan(z: Complex64) -> Complex64 {
    let (x, y) = (z.re, z.im.abs());
    let re = 0.5 * (2.0 * x).atan2((1.0 - y) * (1.0 + y) - x * x);
    let im = 0.25 * (4.0 * y / (x * x + (1.0 - y) * (1.0 - y))).ln_1p();
    Complex64::new(re, im.copysign(z.im))
}
