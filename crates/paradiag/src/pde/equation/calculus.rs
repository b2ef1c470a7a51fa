//! From the user's expressions to the network: names become fields, and vector calculus becomes
//! derivatives along the axes.

use std::collections::HashMap;

use paradiag_formula::{Binary, Calculus, Graph, Id, Node, Unary};
use spatial::{Coordinates, Grid, Orders};

use super::Expr;
use super::expr::{POSITION, TIME};
use super::network::{Form, Network, ONE, Op, Symbol, ZERO, traits};

/// The deepest nesting of operations on fields, which bounds the recursion of later stages.
pub(super) const MAX_NESTING: usize = 500;

/// The highest order of a derivative, along all axes together.
pub(super) const MAX_ORDER: usize = 12;

/// A number, or the components of a vector. On one axis the two are the same.
type Value = Vec<Id>;

impl Network {
    /// Adds an expression. `unknown` gives the node that a name stands for, and its derivatives.
    pub fn import(
        &mut self,
        expr: &Expr,
        grid: &Grid,
        mut unknown: impl FnMut(&mut Self, &str) -> Result<Option<(Id, Orders)>, String>,
    ) -> Result<Id, String> {
        let (mut images, axes) = (Vec::<Id>::new(), grid.axis_names());
        let closures = expr.closures.iter();
        let closures: HashMap<_, _> = closures
            .map(|(&k, closure)| (k, self.register(Op::Closure(closure.clone()))))
            .collect();
        for node in expr.formula.nodes() {
            let image = match node.map(|argument| images[argument]) {
                Node::Variable(name) => {
                    if let Some((field, orders)) = unknown(self, &name)? {
                        self.subscripted(field, orders)?
                    } else if let Some(axis) = POSITION.iter().position(|&known| known == name) {
                        axes.get(axis).map_or(ZERO, |name| self.variable(name))
                    } else if name == TIME || axes.contains(&name.as_str()) {
                        self.variable(&name)
                    } else {
                        return Err(format!("`{name}` is not a field, a coordinate or the time"));
                    }
                }
                Node::Random(_) => return Err("random numbers are for initial values".into()),
                Node::Calculus(Calculus::Custom(number), arguments) => {
                    let closure = closures.get(&number).ok_or("it holds an unknown operation")?;
                    self.calculus(*closure, arguments)
                }
                node => self.join(node),
            };
            images.push(image);
        }
        Ok(images.pop().unwrap_or(ZERO))
    }

    /// A derivative such as u_xx, which is the difference of the fluxes u_x.
    fn subscripted(&mut self, mut id: Id, orders: Orders) -> Result<Id, String> {
        check_order(orders.iter().sum())?;
        // The highest order goes outside, where it counts as a flux.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| orders[axis]);
        for axis in axes {
            for left in (0..orders[axis]).rev() {
                let is_flux = left % 2 == 0 && orders[axis] > 1;
                id = self.derivative(axis, if is_flux { Form::Flux } else { Form::Slope }, id);
            }
        }
        Ok(id)
    }

    /// Writes out the vector calculus in `root`, which must be a number.
    pub fn expand(&mut self, root: Id, grid: &Grid) -> Result<Id, String> {
        self.check_size(root)?;
        let mut values: HashMap<Id, Value> = HashMap::new();
        for id in self.all_below(root) {
            let value = match self.node(id).clone() {
                Node::Calculus(op, arguments) if self.op(id).is_none() => {
                    let arguments: Vec<_> = arguments.iter().map(|id| &values[id][..]).collect();
                    self.expand_calculus(op, &arguments, grid)?
                }
                node => self.componentwise(&node, &values)?,
            };
            values.insert(id, value);
        }
        match values[&root][..] {
            [number] => self.check_size(number).map(|()| number),
            _ => Err("it is a vector; take its div(…), or a dot(…) with another".into()),
        }
    }

    fn componentwise(&mut self, node: &Node, values: &HashMap<Id, Value>) -> Result<Value, String> {
        let is_vector = |id: Id| values[&id].len() > 1;
        let fault = match *node {
            _ if !node.arguments().any(is_vector) => None,
            Node::Unary(Unary::Negate | Unary::Conj | Unary::Re | Unary::Im, _) => None,
            Node::Unary(op @ (Unary::Abs | Unary::AbsSquared), vector) => {
                let square = values[&vector].iter().fold(ZERO, |sum, &component| {
                    let square = self.unary(Unary::AbsSquared, component);
                    self.add(sum, square)
                });
                return Ok(vec![if op == Unary::Abs {
                    self.unary(Unary::Sqrt, square)
                } else {
                    square
                }]);
            }
            Node::Binary(Binary::Add | Binary::Subtract, a, b) => {
                let fits = |id| is_vector(id) || values[&id] == [ZERO];
                (!fits(a) || !fits(b)).then_some("a number is added to a vector")
            }
            Node::Binary(Binary::Multiply, a, b) => (is_vector(a) && is_vector(b))
                .then_some("two vectors are multiplied; write dot(v, w), or abs(v)^2"),
            Node::Binary(Binary::Divide, _, number) | Node::Binary(Binary::When, number, _)
                if !is_vector(number) =>
            {
                None
            }
            _ => Some("a function is given a vector; its length is abs(v)"),
        };
        fault.map_or(Ok(()), Err)?;
        let length = node.arguments().map(|id| values[&id].len()).max().unwrap_or(1);
        let component = |k: usize| self.join(node.map(|id| values[&id][k % values[&id].len()]));
        Ok((0..length).map(component).collect())
    }

    fn expand_calculus(
        &mut self,
        op: Calculus,
        arguments: &[&[Id]],
        grid: &Grid,
    ) -> Result<Value, String> {
        let (name, dimension) = (op.name(), grid.dimension());
        let is_flat = grid.coordinates() == Coordinates::Cartesian;
        let number = |value: &[Id]| match *value {
            [number] => Ok(number),
            _ => Err(format!("`{name}` takes a number here, and is given a vector")),
        };
        let vector = |value: &[Id]| match *value {
            [ZERO] => Ok(vec![ZERO; dimension]),
            _ if value.len() == dimension => Ok(value.to_vec()),
            _ => Err(format!("`{name}` takes a vector, such as grad(u) or [a, b], not a number")),
        };
        let first = arguments.first().copied().unwrap_or(&[ZERO]);
        Ok(match op {
            Calculus::Vector if arguments.len() != dimension => {
                let axes = grid.axis_names().join(", ");
                return Err(format!("a vector has one component for each axis: {axes}"));
            }
            Calculus::Vector => arguments.iter().copied().map(number).collect::<Result<_, _>>()?,
            Calculus::Derivative(axis) => {
                let letter = ["x", "y", "z"].get(axis);
                let axis = grid.axis_names().iter().position(|name| Some(name) == letter);
                let hint = if is_flat { "" } else { "; use div, grad and laplace, or u_r" };
                let axis = axis.ok_or(format!("the grid has no axis for `{name}`{hint}"))?;
                first.iter().map(|&id| self.derivative(axis, Form::Flux, id)).collect()
            }
            Calculus::Grad => self.gradient(number(first)?, grid),
            Calculus::Div => vec![self.divergence(&vector(first)?, grid)],
            Calculus::Laplace => {
                if !is_flat {
                    number(first)?;
                }
                let laplace = |&id: &Id| {
                    let gradient = self.gradient(id, grid);
                    self.divergence(&gradient, grid)
                };
                first.iter().map(laplace).collect()
            }
            Calculus::Dot => {
                let pairs = vector(first)?.into_iter().zip(vector(arguments[1])?);
                vec![pairs.fold(ZERO, |sum, (a, b)| {
                    let product = self.multiply(a, b);
                    self.add(sum, product)
                })]
            }
            _ => {
                let volumes = grid.volumes();
                let total = if op == Calculus::Mean { volumes.iter().sum() } else { 1.0 };
                let op = self.register(Op::Integral(volumes.iter().map(|v| v / total).collect()));
                first.iter().map(|&id| self.join(Node::Calculus(op, vec![id]))).collect()
            }
        })
    }

    fn gradient(&mut self, of: Id, grid: &Grid) -> Value {
        let component = |axis| {
            let (slope, scale) =
                (self.derivative(axis, Form::Slope, of), self.per_length(axis, grid));
            self.multiply(scale, slope)
        };
        (0..grid.dimension()).map(component).collect()
    }

    fn divergence(&mut self, flux: &[Id], grid: &Grid) -> Id {
        flux.iter().enumerate().fold(ZERO, |sum, (axis, &component)| {
            let is_curved = matches!(grid.axis_names()[axis], "r" | "theta");
            let form = if is_curved { Form::CurvedFlux } else { Form::Flux };
            let term = self.derivative(axis, form, component);
            self.add(sum, term)
        })
    }

    /// How fast a coordinate grows with distance: 1/r for theta. At the centre it is the mean of
    /// that over the node's wedge.
    pub fn per_length(&mut self, axis: usize, grid: &Grid) -> Id {
        if grid.axis_names()[axis] != "theta" {
            return ONE;
        }
        let r = self.variable("r");
        let (inverse, mean) =
            (self.divide(ONE, r), self.constant(4.0 / grid.node_coordinates(0)[1]));
        self.select(r, inverse, mean)
    }

    /// Takes derivatives of smooth formulas of position exactly, so that V = x may stand in
    /// `grad(V)` on a periodic axis. Terms that balance a flux stay as they are.
    pub fn differentiate_known(&mut self, root: Id, grid: &Grid) -> Id {
        self.rewrite(root, |network, id| match network.as_derivative(id) {
            Some((derivative, of))
                if derivative.form != Form::CurvedFlux
                    && (derivative.balances.is_none() || grid.is_spectral())
                    && !network.has(of, traits::GRID | traits::ROUGH) =>
            {
                let coordinate = network.variable(grid.axis_names()[derivative.axis]);
                network.partial(of, coordinate)
            }
            _ => id,
        })
    }

    pub fn check_size(&self, root: Id) -> Result<(), String> {
        let mut sizes: HashMap<Id, (usize, usize)> = HashMap::new();
        for id in self.all_below(root) {
            let below = self.node(id).arguments().map(|argument| sizes[&argument]);
            let (depth, order) = below.fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
            let depth = depth
                + usize::from(self.has(id, traits::GRID | traits::ROUGH) && !self.is_plain(id));
            let order = order + usize::from(self.as_derivative(id).is_some());
            if depth > MAX_NESTING {
                return Err(format!(
                    "operations on fields are nested past the limit of {MAX_NESTING}"
                ));
            }
            check_order(order)?;
            sizes.insert(id, (depth, order));
        }
        Ok(())
    }

    /// Whether a node is pointwise arithmetic on what is known, which no stage recurses into.
    fn is_plain(&self, id: Id) -> bool {
        !self.has(id, traits::GRID) && self.op(id).is_none()
    }

    /// An expression that is not yet expanded, as text.
    pub fn show(&self, root: Id, names: &[&str], grid: &Grid) -> String {
        let (mut graph, mut images) = (Graph::new(), HashMap::new());
        for id in self.all_below(root) {
            let node = self.node(id).map(|argument| images[&argument]);
            let image = match self.as_symbol(id) {
                Some(Symbol::Field(field)) => graph.variable(names[field]),
                Some(Symbol::Derivative(derivative)) => {
                    let inner = graph.formula(images[&self.argument(id)]).to_string();
                    let axis = grid.axis_names()[derivative.axis];
                    graph.variable(&match self.as_symbol(self.argument(id)) {
                        Some(Symbol::Field(_)) if !inner.ends_with("_t") => {
                            format!("{inner}_{axis}")
                        }
                        Some(_) if !inner.ends_with(')') => format!("{inner}{axis}"),
                        _ => format!("d{axis}({inner})"),
                    })
                }
                _ => graph.push(node),
            };
            images.insert(id, image);
        }
        graph.formula(images[&root]).to_string()
    }
}

/// The orders of a derivative along one axis alone.
pub(super) fn along(axis: usize, order: usize) -> Orders {
    std::array::from_fn(|other| if other == axis { order } else { 0 })
}

fn check_order(order: usize) -> Result<(), String> {
    if order > MAX_ORDER {
        return Err(format!("the order of a derivative is past the limit of {MAX_ORDER}"));
    }
    Ok(())
}
