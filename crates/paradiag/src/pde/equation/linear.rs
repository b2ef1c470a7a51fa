//! The linear part L of a group of fields, in the fastest form that is the same map.
//!
//! The discretised equations define L. Its coefficients suggest a form with a fast basis, and that
//! form is taken only if it gives the same product with a vector of noise.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use expm::SparseMatrix;
use paradiag_formula::Id;
use spatial::{Boundary, Coefficient, Eigenvalues, Grid, Operator, Orders, Scratch};

use super::calculus::along;
use super::discretise::Discretiser;
use super::network::{Given, Source, traits};
use super::program::{Program, sample};
use super::tangent::Coefficients;
use super::waves::Waves;
use crate::parallel::largest_gap;
use crate::pde::workspace::with_workspace;
use crate::scalar::narrow;
use crate::{CoupledModes, Error, LinearOperator, Modes, Scalar};

/// Each mode costs the cube of the number of coupled fields, so past this a matrix is cheaper.
const LARGEST_BLOCK: usize = 16;

/// One field's rows of L.
pub(super) struct Row {
    pub unknown: usize,
    /// Its place in a level.
    pub range: Range<usize>,
    pub discrete: Id,
    pub coefficients: Coefficients,
}

pub(super) struct Linear<T> {
    program: Program,
    /// The group's place in a level.
    range: Range<usize>,
    cell_volume: f64,
    /// About the entries of a row of the matrix.
    row_length: usize,
    form: Form<T>,
}

enum Form<T> {
    /// A basis for all the fields, and the eigenvalues of each block of L, row by row.
    Waves(Arc<Waves>, Vec<Eigenvalues>),
    /// One field with an eigenbasis of its own.
    Separable(spatial::Eigenbasis<T>),
    /// With the volumes times the capacities as the mass, diffusion has a symmetric matrix.
    Matrix(Option<SparseMatrix<T>>),
}

impl<T: Scalar> Linear<T> {
    /// `derivatives` are those for which a basis of waves is chosen.
    pub fn new(
        discretiser: &mut Discretiser,
        rows: &[Row],
        derivatives: &[Orders],
    ) -> Result<Self, Error> {
        let results: Vec<_> =
            rows.iter().map(|row| (row.discrete, discretiser.sites_of(row.unknown))).collect();
        let program = Program::new(&discretiser.system, &results)?;
        let range = rows[0].range.start..rows[rows.len() - 1].range.end;
        let probe = noise(program.unit * range.end);
        let mut image = vec![0.0; program.length];
        program.run(Given::new(0.0, &probe), &mut image);
        let probe = &probe[program.unit * range.start..];

        let grid = &discretiser.system.grid;
        // A stencil is cheaper to check than a transform, but N can share only a basis of waves.
        let is_stencil = !grid.is_spectral() && derivatives.iter().any(|&orders| orders != [0; 3]);
        let mut attempts = [as_waves, as_separable];
        attempts.rotate_left(usize::from(is_stencil));
        let found = attempts
            .iter()
            .find_map(|attempt| attempt(discretiser, rows, derivatives, [probe, &image]));
        let form = found.map_or_else(|| mass(discretiser, rows).map(Form::Matrix), Ok)?;
        let grid = &discretiser.system.grid;
        let row_length =
            if grid.is_spectral() { grid.shape().iter().sum() } else { 1 + 2 * grid.dimension() };
        Ok(Self { program, range, cell_volume: grid.cell_volume(), row_length, form })
    }

    pub fn waves(&self) -> Option<&Arc<Waves>> {
        if let Form::Waves(waves, _) = &self.form { Some(waves) } else { None }
    }

    pub fn has_modes(&self) -> bool {
        !matches!(self.form, Form::Matrix(_))
    }
}

fn as_waves<T>(
    discretiser: &mut Discretiser,
    rows: &[Row],
    derivatives: &[Orders],
    [probe, image]: [&[f64]; 2],
) -> Option<Form<T>> {
    // A weak Robin side would pass for an insulated one.
    let is_robin = |(_, kind)| matches!(kind, Boundary::Robin(k) if k != 0.0);
    let mut grids = rows.iter().filter_map(|row| robin_grid(discretiser, row));
    (!grids.any(|grid| grid.sides().any(is_robin))).then_some(())?;
    let system = &discretiser.system;
    let grid = system.grid_of(rows[0].unknown);
    (rows.len() <= LARGEST_BLOCK).then_some(())?;
    rows.iter().all(|row| system.grid_of(row.unknown) == grid).then_some(())?;
    let mut blocks = Vec::new();
    for (row, column) in rows.iter().flat_map(|row| rows.iter().map(move |column| (row, column))) {
        let terms = row.coefficients.iter().filter(|(key, _)| key.0 == column.unknown);
        let terms = terms.map(|(key, &id)| Some((key.1, system.network.node(id).value()?)));
        blocks.push(terms.collect::<Option<Vec<_>>>()?);
    }
    let waves = Waves::new(&grid, derivatives, system.complex)?;
    let blocks: Vec<_> =
        blocks.iter().map(|terms| waves.eigenvalues(terms)).collect::<Option<_>>()?;

    let (width, scratch) = (waves.width(), &mut Scratch::default());
    let (mut modes, mut product) =
        (vec![0.0; width * rows.len()], vec![0.0; image.len() / rows.len()]);
    // Each field has units of its own, and a transform of two at once would mix their round-off.
    let reals = image.len() / rows.len();
    for (probe, modes) in probe.chunks(reals).zip(modes.chunks_mut(width)) {
        waves.forward_with(probe, modes, scratch);
    }
    let mut sums = vec![0.0; modes.len()];
    for (index, block) in blocks.iter().enumerate() {
        let sum = &mut sums[index / rows.len() * width..][..width];
        let modes = &modes[index % rows.len() * width..][..width];
        match block {
            Eigenvalues::Real(block) => add_products(block, modes, sum),
            Eigenvalues::Complex(block) => add_products(block, modes, sum),
        }
    }
    let is_same = sums.chunks(width).zip(image.chunks(reals)).all(|(sum, image)| {
        waves.inverse_with(sum, &mut product, scratch);
        agree(image, &product)
    });
    is_same.then(|| Form::Waves(Arc::new(waves), blocks))
}

fn add_products<E: Scalar>(factors: &[E], values: &[f64], sums: &mut [f64]) {
    let terms = factors.iter().zip(cast_slice::<f64, E>(values));
    cast_slice_mut::<f64, E>(sums).iter_mut().zip(terms).for_each(|(sum, (&a, &b))| *sum += a * b);
}

fn as_separable<T: Scalar>(
    discretiser: &mut Discretiser,
    rows: &[Row],
    _: &[Orders],
    [probe, image]: [&[f64]; 2],
) -> Option<Form<T>> {
    let [row] = rows else { return None };
    let sites = discretiser.sites_of(row.unknown);
    let mut operator = Operator::<T>::new(&robin_grid(discretiser, row)?);
    for (&(_, orders), &id) in &row.coefficients {
        if let Some(value) = discretiser.system.network.node(id).value() {
            operator = operator.term(narrow::<T>(value), orders);
            continue;
        }
        let id = discretiser.at(id, &sites).ok()?;
        (!discretiser.system.network.has(id, traits::FIELDS)).then_some(())?;
        let values: Vec<T> =
            sample(&discretiser.system, id, &sites).ok()?.into_iter().map(narrow).collect();
        operator = operator.term(Coefficient::values(values), orders);
    }
    let mut product = vec![0.0; image.len()];
    let stencil = operator.stencil().ok()?;
    stencil.apply(cast_slice(probe), cast_slice_mut(&mut product), &mut Scratch::default()).ok()?;
    agree(image, &product).then(|| operator.eigenbasis().ok().map(Form::Separable))?
}

/// The field's grid, with a Robin side wherever the slope or the flux is a multiple of the value.
fn robin_grid(discretiser: &mut Discretiser, row: &Row) -> Option<Grid> {
    let system = &mut discretiser.system;
    let (mut grid, own) = (system.grid_of(row.unknown), system.network.field(row.unknown));
    for side in system.sides() {
        let (network, unknown) = (&mut system.network, &system.unknowns[row.unknown]);
        let wall = unknown.walls[side as usize];
        let Some(datum) = wall.slope.or(wall.flux).filter(|_| wall.value.is_none()) else {
            continue;
        };
        let linear = network.split_by(datum, own).linear;
        let mut slope = network.partial(linear, own);
        if wall.slope.is_none() {
            let orders = along(side.axis(), 2);
            let conductivity =
                network.multiply(*row.coefficients.get(&(row.unknown, orders))?, unknown.capacity);
            slope = network.divide(slope, conductivity);
        }
        grid = grid
            .with_boundary(side, Boundary::Robin(-network.as_real(slope).unwrap_or(0.0)))
            .ok()?;
    }
    Some(grid)
}

/// The volumes times the capacities, unless they are all equal.
fn mass<T: Scalar>(
    discretiser: &mut Discretiser,
    rows: &[Row],
) -> Result<Option<SparseMatrix<T>>, Error> {
    let mut masses = Vec::new();
    for row in rows {
        let (grid, sites) =
            (discretiser.system.grid_of(row.unknown), discretiser.sites_of(row.unknown));
        let mut own = vec![0.0; grid.unknowns()];
        grid.restrict(&grid.volumes(), &mut own)?;
        let capacity = discretiser.capacity(row.unknown)?;
        if !discretiser.system.network.has(capacity, traits::FIELDS | traits::TIME) {
            let capacities = sample(&discretiser.system, capacity, &sites)?;
            own.iter_mut().zip(capacities).for_each(|(mass, capacity)| *mass *= capacity.norm());
        }
        masses.extend(own);
    }
    let largest = masses.iter().copied().fold(0.0, f64::max);
    if masses.iter().all(|&mass| mass == largest) || !masses.iter().all(|mass| mass.is_normal()) {
        return Ok(None);
    }
    let entries = masses.iter().enumerate().map(|(row, mass)| (row, row, (mass / largest).into()));
    Ok(Some(SparseMatrix::from_triplets(masses.len(), masses.len(), entries)?))
}

/// Values between −1 and 1 that follow no pattern, and are the same in every run.
pub(super) fn noise(length: usize) -> Vec<f64> {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    let next = |_| {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        state.cast_signed() as f64 * (i64::MAX as f64).recip()
    };
    (0..length).map(next).collect()
}

/// Whether two products differ by no more than the rounding of a fast transform.
pub(super) fn agree(a: &[f64], b: &[f64]) -> bool {
    let [gap, largest] = largest_gap(b, a);
    gap.is_finite() && gap <= 2e-13 * largest
}

impl<T: Scalar> LinearOperator<T> for Linear<T> {
    fn unknowns(&self) -> usize {
        self.range.len()
    }

    fn matrix(&self) -> Result<SparseMatrix<T>, Error> {
        let (groups, size) = (self.program.groups(Source::Values)?, self.range.len());
        let entries =
            self.program.entries::<T>(Given::default(), (Source::Values, self.range.end), &groups);
        let masses: Vec<T> =
            self.mass().iter().flat_map(|mass| mass.triplets()).map(|entry| entry.2).collect();
        let entries = entries.into_iter().map(|(row, column, value)| {
            (row, column - self.range.start, masses.get(row).map_or(value, |&mass| mass * value))
        });
        Ok(SparseMatrix::from_triplets(size, size, entries)?)
    }

    fn nonzeros(&self) -> Option<usize> {
        Some(self.row_length.saturating_mul(self.range.len()))
    }

    fn mass(&self) -> Option<&SparseMatrix<T>> {
        if let Form::Matrix(mass) = &self.form { mass.as_ref() } else { None }
    }

    /// Differences of a constant are exactly 0, which the sums of rounded entries are not.
    fn row_sums(&self) -> Option<Vec<T>> {
        self.sums_over(0..self.range.len())
    }

    fn sums_over(&self, columns: Range<usize>) -> Option<Vec<T>> {
        let (mut ones, mut sums) =
            (vec![T::zero(); self.range.end], vec![T::zero(); self.range.len()]);
        ones[self.range.clone()][columns].fill(T::one());
        self.program.run(Given::new(0.0, cast_slice(&ones)), cast_slice_mut(&mut sums));
        self.mass()
            .iter()
            .flat_map(|mass| mass.triplets())
            .for_each(|(row, _, mass)| sums[row] *= mass);
        Some(sums)
    }

    fn modes(&self) -> Result<Option<Box<dyn Modes<T>>>, Error> {
        Ok(match &self.form {
            Form::Waves(waves, blocks) if blocks.len() == 1 => {
                Some(Box::new(WaveModes(waves.clone(), blocks[0].clone())))
            }
            Form::Separable(basis) => Some(crate::operator::grid_modes(basis.clone())),
            _ => None,
        })
    }

    fn coupled_modes(&self) -> Option<CoupledModes<T>> {
        let Form::Waves(waves, blocks) = &self.form else { return None };
        let modes = Box::new(WaveModes(waves.clone(), blocks[0].clone()));
        Some(CoupledModes { modes, blocks: blocks.clone() })
    }

    fn cell_volume(&self) -> f64 {
        self.cell_volume
    }
}

struct WaveModes(Arc<Waves>, Eigenvalues);

impl<T: Scalar> Modes<T> for WaveModes {
    fn eigenvalues(&self) -> &Eigenvalues {
        &self.1
    }

    fn forward(&self, values: &[T], modes: &mut [f64]) {
        with_workspace(0, |_: &mut [f64], scratch| {
            self.0.forward_with(cast_slice(values), modes, scratch)
        });
    }

    fn inverse(&self, modes: &[f64], values: &mut [T]) {
        with_workspace(0, |_: &mut [f64], scratch| {
            self.0.inverse_with(modes, cast_slice_mut(values), scratch)
        });
    }

    fn project(&self, modes: &mut [f64]) {
        self.0.project(modes);
    }
}
