//! Quantities in which a formula may have a narrow peak, other than the real fields themselves.

use std::sync::Arc;

use paradiag::pde::{Condition, Discretisation, Equation, Expr, Grid, Pde, parse_derivative};
use paradiag_formula::{Calculus, Evaluator, Formula, Node, Unary};

use crate::scope::Scope;
use crate::setup::Number;
use crate::terms::Points;

/// No formula can spell this name.
pub(crate) const QUANTITY: &str = "quantity(…)";

/// The most parts of one formula that are searched.
const MOST_PARTS: usize = 64;

/// A quantity's values, from the time and the fields, one after another on all nodes.
pub(crate) type Quantity<T> = Arc<dyn Fn(f64, &[T]) -> Vec<f64> + Send + Sync>;

/// The derivatives and integrals in `formula`, or in a complex problem the moduli and the parts. Each
/// comes with the formula in real arithmetic, in which it is the variable [`QUANTITY`].
pub(crate) fn parts(formula: &Formula, scope: &Scope) -> Vec<(Formula, Formula)> {
    let is_quantity = |&(_, node): &(usize, &Node)| match node {
        Node::Unary(Unary::Abs | Unary::AbsSquared | Unary::Re | Unary::Im, _) => {
            scope.is_complex()
        }
        _ if scope.is_complex() => false,
        Node::Calculus(op, _) => !matches!(op, Calculus::Grad | Calculus::Vector),
        Node::Variable(name) => parse_derivative(name, &scope.fields, scope.axes)
            .is_some_and(|(_, _, in_space)| in_space != [0; 3]),
        _ => false,
    };
    let cut = |(id, _)| {
        let mut ids = 0..;
        let rest = formula.rewrite(|graph, node| match ids.next() {
            own if own == Some(id) => graph.variable(QUANTITY),
            _ if node.value().is_some_and(|z| z.im != 0.0) => graph.variable("i"),
            _ => graph.push(node),
        });
        (formula.part(id), rest)
    };
    // The levels hold no rates.
    let has_rate =
        |name: &str| parse_derivative(name, &scope.fields, scope.axes).is_some_and(|of| of.1 > 0);
    let all = formula.nodes().iter().enumerate().filter(is_quantity).take(MOST_PARTS).map(cut);
    let kept =
        |(part, _): &(Formula, Formula)| scope.uses_fields(part) && !part.variables().any(has_rate);
    all.filter(kept).collect()
}

/// `None` if the `formula` has no value at the nodes. A problem without a `grid` has these `unknowns`
/// in each field.
pub(crate) fn compile<T: Number>(
    formula: &Formula,
    fields: &[String],
    grid: Option<&Grid>,
    unknowns: usize,
) -> Option<Quantity<T>> {
    let on_grid = |grid: &Grid| Points::new(grid.node_points(), grid.axis_names());
    let nodes = grid.map_or(Points::unplaced(unknowns), on_grid);
    let variables = nodes.variables().inputs(fields.iter().map(String::as_str));
    let (count, real) = (grid.map_or(unknowns, Grid::nodes), |values: Vec<T>| {
        values.into_iter().map(T::re).collect()
    });
    if let Ok(evaluator) = Evaluator::<T>::new(formula, &variables) {
        return Some(Arc::new(move |t, all| {
            let mut values = vec![T::zero(); count];
            evaluator.eval_with(t, |field| &all[field * count..][..count], &mut values);
            real(values)
        }));
    }
    let (pde, index) = (as_a_field::<T>(formula, fields, grid?)?, fields.len());
    Some(Arc::new(move |t, all| {
        let mut values = vec![T::zero(); count];
        pde.extend(index, t, all, &mut values).map_or(Vec::new(), |()| real(values))
    }))
}

/// A system whose last field is `formula`, with the derivatives that the solver takes. The other fields
/// are insulated, so that all their nodes are unknowns. It is never solved.
fn as_a_field<T: Number>(formula: &Formula, fields: &[String], grid: &Grid) -> Option<Pde<T>> {
    let given = fields.iter().map(|name| {
        let (rate, field) = (Expr::named(&format!("{name}_t")), Expr::named(name));
        Equation::new(name, rate, field.laplace()).sides(Condition::no_flux())
    });
    let last = Equation::new(QUANTITY, Expr::named(QUANTITY), formula.clone());
    Pde::from_equations(grid, given.chain([last]), Discretisation::new()).ok()
}
