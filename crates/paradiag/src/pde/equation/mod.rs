//! Equations as they are printed, which the solver splits into L and N itself.
//!
//! | stage | files |
//! | --- | --- |
//! | What the user states | `expr`, `statement` |
//! | One graph for all equations, and its algebra | `network`, `tangent`, `split` |
//! | A system of first order in time, with its walls | `calculus`, `system`, `parity`, `sides`, `upwind` |
//! | The same graph, of arrays and maps on the grid | `discretise`, `constraint`, `fuse`, `hoist` |
//! | Code that runs | `program`, `matrix`, `waves` |
//! | L, the source and N | `assemble`, `linear`, `term` |
//! | What is refused, or warned of | `posedness`, `impulse` |

mod assemble;
mod calculus;
mod constraint;
mod discretise;
mod expr;
mod fuse;
mod hoist;
mod impulse;
mod linear;
mod matrix;
mod network;
mod parity;
mod posedness;
mod program;
mod sides;
mod split;
mod statement;
mod system;
mod tangent;
mod term;
#[cfg(test)]
mod tests;
mod upwind;
mod waves;

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
pub use expr::Expr;
use spatial::{Grid, GridMap, Sites};
pub use statement::{Condition, Discretisation, Equation, Split, parse_derivative};

use self::assemble::Assembly;
use self::discretise::Discretiser;
use self::network::{Given, Source, ZERO};
use self::posedness::Inspection;
use self::program::Program;
use self::statement::{Statement, refusal};
use self::system::{Law, System};
use super::data::FieldData;
use super::field::Initial;
use crate::problem::Signal;
use crate::scalar::is_complex;
use crate::scheme::FieldInfo;
use crate::{Error, LinearOperator, Problem, Scalar};

/// Equations, turned into a problem on their unknowns.
pub(super) struct Compiled<T: Scalar> {
    pub problem: Problem<T>,
    pub fields: Vec<FieldData<T>>,
    pub splits: Vec<Split>,
    pub warnings: Vec<String>,
}

pub(super) fn compile<T: Scalar>(
    grid: &Grid,
    equations: Vec<Equation<T>>,
    choices: Discretisation,
) -> Result<Compiled<T>, Error> {
    let (statements, initials): (Vec<_>, Vec<_>) =
        equations.into_iter().map(|equation| (equation.statement, equation.initial)).unzip();
    validate::<T>(grid, &statements, choices)?;
    let mut system = System::new(grid, &statements, is_complex::<T>(), choices.times())?;
    system.apply_conditions(&statements)?;
    let linearised = system.linearised();
    if choices.upwind {
        system.upwind();
    }

    let unknowns = system.evolving();
    let (initial, ranges) = initial_level(&system, &initials)?;
    let mut discretiser = Discretiser::new(system);
    let rights = unknowns.iter().map(|&unknown| discretiser.right(unknown));
    let rights: Vec<_> = rights.collect::<Result<_, _>>()?;
    let output = |field| {
        let mut data = output(&mut discretiser, field, &ranges)?;
        let kept = if choices.dealias { 2.0 / 3.0 } else { 1.0 };
        let is_differentiated = |axis| discretiser.system.order(field, axis, &linearised) > 0;
        data.bandwidth = [0, 1, 2].map(|axis| kept * f64::from(is_differentiated(axis)));
        Ok(data)
    };
    let fields = (0..statements.len()).map(output).collect::<Result<_, Error>>()?;

    let start = Given::new(choices.start, cast_slice(&initial));
    let mut inspection = Inspection::new(&mut discretiser, start, &linearised);
    unknowns
        .iter()
        .zip(&rights)
        .try_for_each(|(&unknown, &id)| inspection.check_finite(unknown, id))?;
    (0..grid.dimension()).try_for_each(|axis| inspection.check_growth(axis))?;
    unknowns.iter().try_for_each(|&unknown| inspection.check_diagonals(unknown))?;
    let mut sides = grid.sides().filter(|(side, _)| !grid.is_centre(*side));
    sides.try_for_each(|(side, _)| inspection.check_inflow(side))?;
    let warnings = inspection.warnings()?;

    let mut assembly = Assembly::<T>::new(&mut discretiser, &rights, &ranges)?;
    if choices.dealias {
        assembly.dealias(&mut discretiser);
    }
    let splits = std::mem::take(&mut assembly.splits);
    let mut problem = problem(assembly, &mut discretiser, initial)?;
    problem.warnings = Some(discretiser.system.impulse_warnings(&linearised)?);
    let info = |(&unknown, unknowns): (&usize, Range<usize>)| FieldInfo {
        name: discretiser.system.unknowns[unknown].name.clone(),
        unknowns,
        scale: 0.0,
    };
    problem.fields = unknowns.iter().zip(ranges).map(info).collect();
    Ok(Compiled { problem, fields, splits, warnings })
}

fn validate<T>(
    grid: &Grid,
    statements: &[Statement],
    choices: Discretisation,
) -> Result<(), Error> {
    for (index, Statement { name, .. }) in statements.iter().enumerate() {
        if statements[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(Error::invalid("fields", format!("two are named `{name}`")));
        }
        if name == expr::TIME || grid.axis_names().contains(&name.as_str()) {
            return Err(Error::invalid("fields", format!("`{name}` is the name of a coordinate")));
        }
    }
    if statements.is_empty() {
        Err(Error::invalid("fields", "there must be at least one"))
    } else if choices.upwind && (grid.is_spectral() || is_complex::<T>()) {
        Err(Error::invalid("advection", "upwinding needs real fields and finite differences"))
    } else if choices.dealias && !grid.is_spectral() {
        Err(Error::invalid("dealias", "it needs spectral derivatives"))
    } else {
        Ok(())
    }
}

/// The initial values of all evolving unknowns, and where each lies among them.
fn initial_level<T: Scalar>(
    system: &System,
    initials: &[[Option<Initial<T>>; 2]],
) -> Result<(Vec<T>, Vec<Range<usize>>), Error> {
    let (mut level, mut ranges) = (Vec::new(), Vec::new());
    for (field, initials) in initials.iter().enumerate() {
        if initials[1].is_some() && system.orders[field] < 2 {
            let name = &system.unknowns[field].name;
            return Err(refusal(
                name,
                "initial_rate",
                format!("it is for an equation in {name}_tt"),
            ));
        }
        for (unknown, initial) in system.family(field).into_iter().zip(initials) {
            let (grid, own) = (system.grid_of(unknown), &system.unknowns[unknown]);
            spatial::Operator::<T>::new(&grid).validate()?;
            if own.law != Law::Evolves {
                continue;
            }
            let mut values = match initial {
                Some(initial) => initial.unknowns(&grid, &own.name)?,
                None => vec![T::zero(); grid.unknowns()],
            };
            if let Some(join) = GridMap::join_centre(&grid, &Sites::unknowns(&grid)) {
                values = join.image(&values)?;
            }
            ranges.push(level.len()..level.len() + values.len());
            level.extend(values);
        }
    }
    Ok((level, ranges))
}

/// How one of the user's fields is found on all nodes.
fn output<T: Scalar>(
    discretiser: &mut Discretiser,
    field: usize,
    ranges: &[Range<usize>],
) -> Result<FieldData<T>, Error> {
    let system = &discretiser.system;
    let index = system.evolving().iter().position(|&unknown| unknown == field);
    let (range, own) = (index.map_or(0..0, |index| ranges[index].clone()), &system.unknowns[field]);
    if index.is_some() {
        let (name, grid, walls, mut sides) =
            (own.name.clone(), system.grid_of(field), own.walls, Vec::new());
        for side in system.sides() {
            let Some(value) = walls[side as usize].value.filter(|&value| value != ZERO) else {
                continue;
            };
            let sites = Sites::side(&grid, side);
            let value = discretiser.at(value, &sites)?;
            let program = Program::new(&discretiser.system, &[(value, sites)])?;
            let signal =
                move |t, out: &mut [T]| program.run(Given::new(t, &[]), cast_slice_mut(out));
            sides.push((side, Box::new(signal) as Signal<T>));
        }
        return Ok(FieldData::plain(name, grid, range, sides));
    }
    let id = discretiser.system.network.field(field);
    let (id, system) = (discretiser.at_nodes(id)?, &discretiser.system);
    let program = Program::new(system, &[(id, Sites::nodes(&system.grid))])?;
    let on_nodes = move |t, level: &[T], nodes: &mut [T]| {
        program.run(Given::new(t, cast_slice(level)), cast_slice_mut(nodes));
    };
    Ok(FieldData::derived(
        system.unknowns[field].name.clone(),
        system.grid_of(field),
        range,
        on_nodes,
    ))
}

fn problem<T: Scalar>(
    mut assembly: Assembly<T>,
    discretiser: &mut Discretiser,
    initial: Vec<T>,
) -> Result<Problem<T>, Error> {
    let source = assembly.source(discretiser)?;
    let nonlinear = (!assembly.is_linear()).then(|| assembly.nonlinear(discretiser)).transpose()?;
    let (mut initial, mut problem) = (initial.into_iter(), None::<Problem<T>>);
    for operator in assembly.operators {
        let values = initial.by_ref().take(operator.unknowns());
        problem = Some(match problem {
            None => Problem::new(operator, values),
            Some(problem) => problem.field(operator, values),
        });
    }
    let mut problem = problem.expect("some field evolves");
    match source {
        Some((program, true)) => {
            let mut values = vec![0.0; program.length];
            program.run(Given::default(), &mut values);
            let source = move |_, out: &mut [T]| out.copy_from_slice(cast_slice(&values));
            problem = problem.source(source).steady_source();
        }
        Some((program, false)) => {
            problem =
                problem.source(move |t, out| program.run(Given::new(t, &[]), cast_slice_mut(out)));
        }
        None => {}
    }
    if let Some((term, in_modes)) = nonlinear {
        problem = problem.nonlinear(term);
        if let Some(program) = in_modes {
            problem.modal_term = Some(Box::new(move |t, values, modes, out| {
                program.run(Given::new(t, values).with(Source::Modes, modes), out);
            }));
        }
    }
    Ok(problem)
}
