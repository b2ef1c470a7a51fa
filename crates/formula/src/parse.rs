//! From tokens to a graph, by recursive descent.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ superscript | "^" signed ]
//! atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")"
//! ```

use std::collections::BTreeMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use crate::graph::{Graph, Id};
use crate::hint::{nearest, translate};
use crate::operation::{Binary, EXTREMA, FUNCTIONS, Unary};
use crate::token::{Token, continues_name, starts_name, tokenize};
use crate::{Error, Formula, Result};

/// The most characters in a formula.
pub const MAX_LENGTH: usize = 100_000;

/// The deepest nesting of brackets, signs and powers. Sums and products do not nest.
pub const MAX_DEPTH: usize = 200;

/// Whether `text` has the form of a name: a letter or `_`, then letters, digits and `_`.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Whether `name` is `pi`, `i` or a function, and so cannot be a variable.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "pi" | "i") || function_names().any(|function| function == name)
}

fn function_names<'a>() -> impl Iterator<Item = &'a str> {
    FUNCTIONS.iter().map(|entry| entry.0).chain(EXTREMA.iter().map(|entry| entry.0))
}

pub(crate) fn parse(text: &str) -> Result<Formula> {
    if text.chars().nth(MAX_LENGTH).is_some() {
        return Err(Error::TooLong);
    }
    let mut parser = Parser {
        tokens: tokenize(text)?,
        next: 0,
        depth: 0,
        graph: Graph::new(),
        names: BTreeMap::new(),
        complex: false,
    };
    if *parser.peek() == Token::End {
        return Err(Error::syntax(0, "the formula is empty"));
    }
    let root = parser.sum()?;
    if *parser.peek() != Token::End {
        return Err(parser.missing_operator());
    }
    Ok(Formula { nodes: parser.graph.extract(root), names: parser.names, complex: parser.complex })
}

struct Parser {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    graph: Graph,
    names: BTreeMap<String, usize>,
    complex: bool,
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn position(&self) -> usize {
        self.tokens[self.next].1
    }

    fn accept(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn sum(&mut self) -> Result<Id> {
        let mut sum = self.product()?;
        loop {
            let op = match self.peek() {
                Token::Symbol('+') => Binary::Add,
                Token::Symbol('-') => Binary::Subtract,
                _ => return Ok(sum),
            };
            self.next += 1;
            let term = self.product()?;
            sum = self.graph.binary(op, sum, term);
        }
    }

    fn product(&mut self) -> Result<Id> {
        let mut start = self.next;
        let mut product = self.signed()?;
        let mut op = Binary::Multiply;
        loop {
            op = if self.accept('/') {
                Binary::Divide
            } else if self.accept('*') || op == Binary::Multiply && self.touches_pi(start) {
                Binary::Multiply
            } else {
                return Ok(product);
            };
            start = self.next;
            let factor = self.signed()?;
            product = self.graph.binary(op, product, factor);
        }
    }

    /// Whether the factor from token `start` and the next one form a product such as 2π or πx.
    /// After `/` or `^` readers disagree on what that means, so there it stays an error.
    fn touches_pi(&self, start: usize) -> bool {
        use Token::{Name, Pi, Superscript, Symbol};
        let factor = &self.tokens[start..self.next];
        let ends_in_pi = matches!(factor, [.., (Pi, _)] | [.., (Pi, _), (Superscript(_), _)]);
        let touches = match self.peek() {
            Pi => true,
            Name(_) | Symbol('(') => ends_in_pi,
            _ => false,
        };
        touches && factor.iter().all(|(token, _)| *token != Symbol('^'))
    }

    fn signed(&mut self) -> Result<Id> {
        if self.depth > MAX_DEPTH {
            return Err(Error::TooDeep { position: self.position() });
        }
        self.depth += 1;
        let value = if self.accept('-') {
            let operand = self.signed()?;
            self.graph.unary(Unary::Negate, operand)
        } else if self.accept('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Id> {
        let base = self.atom()?;
        let exponent = if let Token::Superscript(exponent) = *self.peek() {
            self.next += 1;
            self.graph.constant(exponent)
        } else if self.accept('^') {
            self.signed()?
        } else {
            return Ok(base);
        };
        Ok(self.graph.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Result<Id> {
        let (token, position) = self.tokens[self.next].clone();
        self.next += 1;
        let found = match token {
            Token::Number(value) => return Ok(self.graph.constant(value)),
            Token::Pi => return Ok(self.graph.constant(PI)),
            Token::Name(name) if self.accept('(') => return self.call(name, position),
            Token::Name(name) => return self.name(name, position),
            Token::Symbol('(') => {
                let inner = self.sum()?;
                return self.close(position).map(|()| inner);
            }
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::Superscript(_) => "an exponent".to_owned(),
            Token::End => "the end".to_owned(),
        };
        Err(Error::syntax(position, format!("expected a number, a name or `(`, but found {found}")))
    }

    fn name(&mut self, name: String, position: usize) -> Result<Id> {
        match name.as_str() {
            "pi" => Ok(self.graph.constant(PI)),
            "i" => {
                self.complex = true;
                Ok(self.graph.constant(Complex64::I))
            }
            _ if is_reserved(&name) => {
                Err(Error::syntax(position, format!("`{name}` is a function: write {name}(…)")))
            }
            _ => {
                let id = self.graph.variable(&name);
                self.names.entry(name).or_insert(position);
                Ok(id)
            }
        }
    }

    /// The rest of a call, after its `(`.
    fn call(&mut self, name: String, position: usize) -> Result<Id> {
        let open = self.tokens[self.next - 1].1;
        let value = if let Some(&(_, op)) = FUNCTIONS.iter().find(|entry| entry.0 == name) {
            let argument = self.sum()?;
            if *self.peek() == Token::Symbol(',') {
                let reason = format!("`{name}` takes one argument; decimals take a point");
                return Err(Error::syntax(self.position(), reason));
            }
            self.graph.unary(op, argument)
        } else if let Some(&(_, op)) = EXTREMA.iter().find(|entry| entry.0 == name) {
            let mut extremum = self.sum()?;
            if *self.peek() == Token::Symbol(')') {
                let reason = format!("`{name}` takes two or more arguments");
                return Err(Error::syntax(position, reason));
            }
            while self.accept(',') {
                let argument = self.sum()?;
                extremum = self.graph.binary(op, extremum, argument);
            }
            extremum
        } else {
            let known = translate(&name).filter(|_| name.len() > 1);
            let nearest = known.or_else(|| nearest(&name, function_names()));
            let nearest = Some(nearest.map_or_else(|| format!("{name}*(…)"), str::to_owned));
            return Err(Error::UnknownFunction { position, name, nearest });
        };
        self.close(open).map(|()| value)
    }

    fn close(&mut self, open: usize) -> Result<()> {
        match self.peek() {
            Token::End => Err(Error::syntax(open, "this `(` is never closed")),
            Token::Symbol(')') => {
                self.next += 1;
                Ok(())
            }
            _ => Err(self.missing_operator()),
        }
    }

    /// The error for a token that cannot follow a complete value.
    fn missing_operator(&self) -> Error {
        let reason = match self.peek() {
            Token::Symbol(')') => "this `)` closes nothing",
            Token::Symbol(',') => "unexpected `,`; decimals take a point, as in 0.5",
            Token::Symbol('^') | Token::Superscript(_) => "a second exponent needs brackets",
            Token::Name(name) if name.starts_with('_') => {
                "only a name takes a subscript; expand a derivative by the product rule"
            }
            _ => "an operator is missing here; write a product with `*`, as in 2*x",
        };
        Error::syntax(self.position(), reason)
    }
}
