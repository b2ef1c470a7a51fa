//! Finds data that change between two nodes, where the solution need show no trace of it.

use paradiag::Complex64;
use paradiag_formula::{Evaluator, Formula, Graph, Node, Variables};

use crate::Job;
use crate::names::TIME;
use crate::refusal::Place;
use crate::scope::Written;
use crate::timeline::reach;

/// The evenly spread points at which a formula is looked at: along one axis, and along several. An
/// interpolant of more nodes feels a jump from farther off, and takes fewer.
const POINTS: [usize; 2] = [128, 1024];

/// Without a switch or a steep function, a formula that is rough is so nearly everywhere, or at its features.
const FEW_POINTS: usize = 24;

/// The most points at the features of a formula, along one axis and along each of several.
const FEATURES: [usize; 2] = [400, 12];

/// Further points lie these shares of a cell from each wall.
const NEAR_WALL: [f64; 3] = [0.3, 0.03, 0.003];

/// A formula is rough if it departs from the interpolant of its nodes by this share of its spread.
const ROUGH: f64 = 0.03;

/// A thin sheet shows at this many points.
const SHEET: usize = 4;

/// The nodes of the polynomial that stands for a spectral interpolant.
const SPECTRAL_NODES: usize = 12;

/// The multiples of these, modulo 1, spread evenly over a cube.
const STRIDES: [f64; 3] = [0.618_033_988_7, 0.414_213_562_4, 0.732_050_807_6];

/// A function of position in a coefficient, a source, a side or a start, with its values at some points.
pub(crate) struct Datum<'a> {
    pub place: &'a Place,
    formula: Formula,
    /// The axes that it varies along, each with its nodes.
    axes: Vec<(&'a str, &'a [f64])>,
    t: f64,
    /// For each axis, the coordinate of each point.
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    /// The departure that counts.
    allowed: f64,
}

impl Job {
    /// The data that have a jump, or a feature of a cell or less.
    pub(crate) fn rough_data(&self) -> Vec<Datum<'_>> {
        let names = &self.coordinates.axis_names()[..self.axes.len()];
        let t = self.time.start() + STRIDES[0] * (self.time.end() - self.time.start());
        let (mut rough, nodes) = (Vec::new(), if self.is_spectral { SPECTRAL_NODES } else { 2 });
        for Written { formula, place } in &self.data {
            for part in functions_of_position(formula, names) {
                let axes = names.iter().zip(&self.axes);
                let axes = axes.filter(|(name, _)| part.variables().any(|used| used == **name));
                let axes = axes.map(|(&name, nodes)| (name, reach(place, name, nodes))).collect();
                rough.extend(
                    Some(Datum::new(place, part, axes, t, nodes))
                        .filter(|datum| datum.is_rough(nodes)),
                );
            }
        }
        rough
    }
}

impl<'a> Datum<'a> {
    /// It will be set against interpolants of `reach` nodes.
    fn new(
        place: &'a Place,
        formula: Formula,
        axes: Vec<(&'a str, &'a [f64])>,
        t: f64,
        reach: usize,
    ) -> Self {
        let (has_several, now) = (usize::from(axes.len() > 1), [t]);
        let with_time = [&axes[..], &[(TIME, &now[..])]].concat();
        let marks = axes.iter().map(|&(name, nodes)| {
            let features = formula.features(name, &with_time);
            let centres = features.windows(2).map(|pair| pair[0].end.midpoint(pair[1].start));
            let beside =
                features.iter().map(|feature| feature.end + 0.3 * cell(nodes, feature.end).1);
            let mut marks: Vec<_> =
                centres.chain(beside).filter(|&x| x <= nodes[nodes.len() - 1]).collect();
            marks =
                marks.iter().copied().step_by(1 + marks.len() / FEATURES[has_several]).collect();
            let [first, last] = [nodes[0], nodes[nodes.len() - 1]];
            marks.extend(NEAR_WALL.map(|share| first + share * cell(nodes, first).1));
            marks.extend(NEAR_WALL.map(|share| last - share * cell(nodes, last).1));
            marks
        });
        let marks: Vec<_> = marks.collect();
        let (mut points, mut stride) = (Vec::new(), 1);
        let has_edges = formula.has_threshold(|name| name != TIME);
        let count =
            if has_edges { POINTS[0].max(2 * POINTS[has_several] / reach) } else { FEW_POINTS };
        for ((own, (_, nodes)), step) in marks.iter().zip(&axes).zip(STRIDES) {
            let spread = (0..count).map(|point| {
                let position = (point as f64 * step).fract() * (nodes.len() - 1) as f64;
                let below = nodes[position as usize];
                below + position.fract() * (nodes[position.ceil() as usize] - below)
            });
            let marked = (0..marks.iter().map(Vec::len).product())
                .map(|k: usize| own[k / stride % own.len()]);
            points.push(spread.chain(marked).collect());
            stride *= own.len();
        }
        let mut datum = Self { place, formula, axes, t, points, values: Vec::new(), allowed: 0.0 };
        datum.values = datum.moved(0, 1, |x, _| x);
        let finite = || datum.values.iter().copied().filter(|value| value.is_finite());
        let (least, most) = (finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max));
        datum.allowed = (ROUGH * (most - least)).max(1e-9 * most.abs());
        datum
    }

    /// The values at `copies` copies of each point, of which copy k lies at `to(x, k)` along `axis`.
    fn moved(&self, axis: usize, copies: usize, to: impl Fn(f64, usize) -> f64) -> Vec<f64> {
        let along = |(other, points): (usize, &Vec<f64>)| -> Vec<f64> {
            let all = points.iter().flat_map(|&x| (0..copies).map(move |k| (x, k)));
            all.map(|(x, k)| if other == axis { to(x, k) } else { x }).collect()
        };
        let coordinates: Vec<_> = self.points.iter().enumerate().map(along).collect();
        let variables = Variables::points(coordinates[0].len()).time(TIME);
        let named = self.axes.iter().zip(&coordinates);
        let variables = named.fold(variables, |all, (axis, values)| all.coordinate(axis.0, values));
        match Evaluator::new(&self.formula, &variables) {
            Ok(real) => real.values(self.t),
            Err(_) => {
                let complex = Evaluator::<Complex64>::new(&self.formula, &variables);
                complex
                    .iter()
                    .flat_map(|complex| complex.values(self.t))
                    .map(|z| z.re + z.im)
                    .collect()
            }
        }
    }

    /// Whether it departs anywhere from the polynomial through the nearest `count` nodes of an axis.
    fn is_rough(&self, count: usize) -> bool {
        let axes = self.axes.iter().enumerate().filter(|(_, (_, nodes))| nodes.len() > 1);
        { axes }.any(|(axis, (_, nodes))| {
            let offset = |k: usize| k as f64 + 1.0 - (count / 2) as f64;
            let near = self.moved(axis, count, |x, k| {
                let (below, width) = cell(nodes, x);
                if offset(k) == 1.0 { nodes[below + 1] } else { nodes[below] + offset(k) * width }
            });
            let points = self.points[axis].iter().zip(&self.values);
            points.zip(near.chunks_exact(count)).any(|((&x, value), near)| {
                let (below, width) = cell(nodes, x);
                let share = (x - nodes[below]) / width;
                // Neville's scheme.
                let mut table = [0.0; SPECTRAL_NODES];
                table[..count].copy_from_slice(near);
                for (order, k) in
                    (1..count).flat_map(|order| (0..count - order).map(move |k| (order, k)))
                {
                    table[k] += (share - offset(k)) * (table[k + 1] - table[k]) / order as f64;
                }
                (value - table[0]).abs() > self.allowed
            })
        })
    }

    /// Where it has a peak or a dip that is narrower than this many `cells`, as in "x = 0.5".
    pub fn narrow_feature(&self, cells: f64) -> Option<String> {
        let narrow: Vec<_> =
            (0..self.axes.len()).map(|axis| self.stands_out(axis, cells)).collect();
        narrow.iter().zip(&self.axes).zip(&self.points).find_map(|((along, (name, _)), points)| {
            // One point may lie on a chord that grazes a round shape. A spot or a sheet has more to show.
            let is_spot = |point: &usize| narrow.iter().all(|along| along.contains(point));
            let point = along.iter().find(|point| is_spot(point) || along.len() >= SHEET)?;
            let x: f64 = format!("{:.3e}", points[*point]).parse().ok()?;
            Some(format!("{name} = {x}"))
        })
    }

    /// The points that stand out against both ends of this many `cells` along `axis`, nearly as
    /// much as against those of four times as many. A singularity does on any grid, and does not count.
    fn stands_out(&self, axis: usize, cells: f64) -> Vec<usize> {
        let nodes = self.axes[axis].1;
        let [first, last] = [nodes[0], nodes[nodes.len() - 1]];
        if !self.moved(axis, 2, |_, k| [first, last][k]).iter().all(|value| value.is_finite()) {
            return Vec::new();
        }
        let beside = self.moved(axis, 4, |x, k| {
            let x = x + [-0.5, 0.5, -2.0, 2.0][k] * cells * cell(nodes, x).1;
            // A wall is a mirror, unless that could make a wedge of a slanting edge.
            if self.axes.len() == 1 {
                x.max(2.0 * first - x).min(2.0 * last - x)
            } else {
                x.clamp(first, last)
            }
        });
        let stands_out = |&point: &usize| {
            [1.0, -1.0].into_iter().any(|sign| {
                let height = |k: usize| sign * (self.values[point] - beside[4 * point + k]);
                height(0).min(height(1)) > self.allowed.max(0.4 * height(2).min(height(3)))
            })
        };
        (0..self.values.len()).filter(stands_out).collect()
    }
}

/// The node below `x`, and the width of the cell above that.
fn cell(nodes: &[f64], x: f64) -> (usize, f64) {
    let below = nodes[..nodes.len() - 1].partition_point(|&node| node <= x).saturating_sub(1);
    (below, nodes.get(below + 1).map_or(0.0, |above| above - nodes[below]))
}

/// The largest parts of `formula` that depend on the `axes` alone, and on those and the time.
fn functions_of_position(formula: &Formula, axes: &[&str]) -> Vec<Formula> {
    const POSITION: u8 = 1;
    const TIMED: u8 = 2;
    const OTHER: u8 = 4;
    let (mut graph, mut seen, mut parts) = (Graph::new(), Vec::<(usize, u8)>::new(), Vec::new());
    for node in formula.nodes() {
        let own = match node {
            Node::Variable(name) if axes.contains(&name.as_str()) => POSITION,
            Node::Variable(name) if name == TIME => TIMED,
            Node::Variable(_) | Node::Calculus(..) | Node::Random(_) => OTHER,
            _ => 0,
        };
        let reads = node.arguments().fold(own, |all, id| all | seen[id].1);
        parts.extend(node.arguments().map(|id| seen[id]).filter(|part| part.1 != reads));
        seen.push((graph.push(node.map(|id| seen[id].0)), reads));
    }
    parts.extend(seen.last());
    parts.retain(|&(id, reads)| {
        reads & !TIMED == POSITION && graph.node(id).arguments().count() > 0
    });
    parts.sort_unstable();
    parts.dedup();
    parts.into_iter().map(|(id, _)| graph.formula(id)).collect()
}
