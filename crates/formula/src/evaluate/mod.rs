//! Evaluation on slices.

mod lower;
mod machine;
mod schedule;

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;

use num_complex::Complex64;

pub(crate) use self::lower::{Meaning, Op, lower};
use self::machine::{Layout, Memory};
pub(crate) use self::schedule::{Dependence, INPUT, TIME, dependences};
use self::schedule::{Schedule, schedule};
use crate::{Error, Formula, Lookup, Result};

/// The most numbers an evaluator keeps for subexpressions of space alone (512 MiB).
const FIXED_BUDGET: usize = 1 << 26;

thread_local! {
    /// The uniform values and the registers, kept so that a call allocates nothing.
    static SCRATCH: RefCell<[Vec<f64>; 2]> = RefCell::default();
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

/// The arithmetic of an [`Evaluator`]: `f64` or `Complex64`.
pub trait Scalar: sealed::Sealed + bytemuck::Pod + Send + Sync {}
impl Scalar for f64 {}
impl Scalar for Complex64 {}

/// The points at which a formula is evaluated, and what its names stand for.
#[derive(Clone, Debug)]
pub struct Variables<'a> {
    points: usize,
    meanings: HashMap<&'a str, Meaning>,
    coordinates: Vec<(&'a str, &'a [f64])>,
    inputs: usize,
}

impl<'a> Variables<'a> {
    /// A set of this many points, with no names yet.
    pub fn points(points: usize) -> Self {
        Self { points, meanings: HashMap::new(), coordinates: Vec::new(), inputs: 0 }
    }

    /// Names the time: one real number for all points, given at each call.
    #[must_use]
    pub fn time(mut self, name: &'a str) -> Self {
        self.meanings.insert(name, Meaning::Time);
        self
    }

    /// Adds a coordinate: a real value at each point, which never changes.
    #[must_use]
    pub fn coordinate(mut self, name: &'a str, values: &'a [f64]) -> Self {
        self.meanings.insert(name, Meaning::Coordinate(self.coordinates.len()));
        self.coordinates.push((name, values));
        self
    }

    /// Adds inputs: values at each point, given at each call in the order in which they are added.
    #[must_use]
    pub fn inputs(mut self, names: impl IntoIterator<Item = &'a str>) -> Self {
        for name in names {
            self.meanings.insert(name, Meaning::Input(self.inputs));
            self.inputs += 1;
        }
        self
    }
}

/// A formula compiled for a fixed set of points. Threads can share it.
///
/// | A subexpression of | is computed |
/// | --- | --- |
/// | coordinates alone | once, by [`new`](Self::new), within 512 MiB |
/// | time alone | once in each call |
/// | anything else | at each point of each call, with vector instructions chosen at run time |
///
/// A value outside a function's domain gives NaN, as in `f64`. In complex arithmetic functions
/// take their principal values, and those that need an order read real parts.
pub struct Evaluator<T> {
    compiled: Compiled,
    arithmetic: PhantomData<T>,
}

impl<T: Scalar> Evaluator<T> {
    /// Compiles `formula`.
    ///
    /// # Errors
    /// [`Error::UnknownName`] if it depends on a name that is not among the `variables`,
    /// [`Error::Shape`] if a coordinate has the wrong length, [`Error::Complex`] if it uses `i`
    /// and `T` is real, and [`Error::Calculus`] if it holds vector calculus.
    pub fn new(formula: &Formula, variables: &Variables) -> Result<Self> {
        let compiled = Compiled::new(formula, variables, size_of::<T>() > size_of::<f64>())?;
        Ok(Self { compiled, arithmetic: PhantomData })
    }

    /// Writes the value at each point to `out`.
    ///
    /// # Panics
    /// If an input that the formula reads is missing, or it or `out` does not have one value for
    /// each point.
    pub fn eval(&self, time: f64, inputs: &[&[T]], out: &mut [T]) {
        self.eval_with(time, |k| inputs[k], out);
    }

    /// As [`eval`](Self::eval), for inputs that are not in one list: `input(k)` is the
    /// k-th. It must not itself evaluate a formula.
    pub fn eval_with<'a>(&self, time: f64, input: impl Fn(usize) -> &'a [T], out: &mut [T]) {
        let points = self.compiled.points;
        assert_eq!(out.len(), points, "the output needs one value for each point");
        let numbers = |k| {
            let values = input(k);
            assert_eq!(values.len(), points, "input {k} needs one value for each point");
            bytemuck::cast_slice(values)
        };
        self.compiled.evaluate(time, &numbers, bytemuck::cast_slice_mut(out));
    }

    /// The values of a formula without inputs, in a new vector.
    ///
    /// # Panics
    /// If the formula reads an input.
    pub fn values(&self, time: f64) -> Vec<T> {
        let mut values = vec![T::zeroed(); self.compiled.points];
        self.eval(time, &[], &mut values);
        values
    }
}

impl<T> fmt::Debug for Evaluator<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Evaluator").field("points", &self.compiled.points).finish_non_exhaustive()
    }
}

/// The part of an evaluator that is the same code for real and complex numbers.
struct Compiled {
    points: usize,
    layout: Layout,
    schedule: Schedule,
    fixed: Vec<f64>,
    lookups: Vec<Lookup>,
}

impl Compiled {
    fn new(formula: &Formula, variables: &Variables, complex: bool) -> Result<Self> {
        let &Variables { points, ref meanings, ref coordinates, .. } = variables;
        if formula.is_complex() && !complex {
            return Err(Error::Complex);
        }
        if let Some(op) = formula.calculus() {
            return Err(Error::Calculus { name: op.name() });
        }
        if let Some(name) = formula.variables().find(|name| !meanings.contains_key(name)) {
            let mut known: Vec<&str> = meanings.keys().copied().collect();
            known.sort_unstable();
            return Err(formula.unknown_name(name, &known));
        }
        if let Some(&(name, values)) = coordinates.iter().find(|entry| entry.1.len() != points) {
            return Err(Error::Shape { name: name.to_owned(), found: values.len(), points });
        }

        let mut lookups = Vec::new();
        let (ops, results) = lower(&formula.nodes, meanings, complex, &mut lookups);
        let schedule = schedule(&ops, &results, FIXED_BUDGET / points.max(1));
        let [mut uniform, mut registers] = Default::default();
        // No time is known yet, and 0 might lie outside a table.
        fill_uniform(&schedule.uniform, f64::NAN, &lookups, &mut uniform);
        let mut fixed = vec![0.0; schedule.space.results.len() * points];
        let inputs = |k: usize| coordinates[k].1;
        let memory =
            Memory { points, uniform: &uniform, fixed: &[], lookups: &lookups, inputs: &inputs };
        schedule.space.run(memory, &mut registers, Layout::Arrays, &mut fixed);

        let layout = if complex { Layout::Complex } else { Layout::Arrays };
        Ok(Self { points, layout, schedule, fixed, lookups })
    }

    fn evaluate<'a>(&self, time: f64, inputs: &dyn Fn(usize) -> &'a [f64], out: &mut [f64]) {
        let Self { points, layout, ref schedule, ref fixed, ref lookups } = *self;
        SCRATCH.with_borrow_mut(|[uniform, registers]| {
            fill_uniform(&schedule.uniform, time, lookups, uniform);
            let inputs = |k| inputs(k);
            let memory = Memory { points, uniform, fixed, lookups, inputs: &inputs };
            schedule.main.run(memory, registers, layout, out);
        });
    }
}

fn fill_uniform(ops: &[Op], time: f64, lookups: &[Lookup], values: &mut Vec<f64>) {
    values.clear();
    for op in ops {
        values.push(op.map(|argument| values[argument]).value(time, lookups));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The operations at each point that run once, and in each call.
    fn work<T: Scalar>(text: &str) -> [usize; 2] {
        let variables = Variables::points(1).time("t").coordinate("x", &[0.5]).inputs(["u"]);
        let evaluator = Evaluator::<T>::new(&text.parse().unwrap(), &variables).unwrap();
        let Schedule { space, main, .. } = evaluator.compiled.schedule;
        [space, main].map(|program| {
            program.instructions.iter().filter(|step| !step.op.arguments().is_empty()).count()
        })
    }

    #[test]
    fn work_that_does_not_depend_on_the_inputs_is_hoisted() {
        assert_eq!(work::<f64>("u - u^3"), [0, 3]);
        assert_eq!(work::<f64>("sin(2*pi*x)*u"), [2, 1]);
        assert_eq!(work::<f64>("exp(-t)*cos(t)*u"), [0, 1]);
        assert_eq!(work::<f64>("2*sin(x^2 - t)*u"), [1, 4]);
        assert_eq!(work::<f64>("sin(x)*exp(t)*u"), [1, 2]);
    }

    #[test]
    fn equal_subexpressions_are_computed_once() {
        assert_eq!(work::<f64>("exp(u + 1)/(1 + exp(1 + u))"), [0, 4]);
        assert_eq!(work::<Complex64>("i*abs(u)^2*u"), [0, 6]);
    }

    #[test]
    fn past_the_budget_only_coordinates_are_kept() {
        let formula = Formula::parse("sin(x)*u + cos(x)*t").unwrap();
        let variables = Variables::points(1).time("t").coordinate("x", &[0.5]).inputs(["u"]);
        let (ops, results) = lower(&formula.nodes, &variables.meanings, false, &mut Vec::new());
        let kept = |most| schedule(&ops, &results, most).space.results.len();
        assert_eq!([kept(2), kept(1)], [2, 1]);
    }
}
