//! From characters to tokens.

use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    /// A number that ends in `i`.
    Imaginary(f64),
    Name(String),
    /// A path in quotes.
    Text(String),
    /// The letter π, which unlike `pi` may touch its neighbours in a product.
    Pi,
    /// An exponent in raised digits.
    Superscript(f64),
    /// One of `+ - * / ^ ( ) [ ] , = < ≤ > ≥ ∇ ∆`.
    Symbol(char),
    End,
}

/// The keyboard's equivalent of a typeset sign or space; any other character is unchanged.
///
/// ```
/// assert_eq!("2 × −3".chars().map(paradiag_formula::plain_character).collect::<String>(), "2 * -3");
/// ```
pub fn plain_character(character: char) -> char {
    match character {
        '−' | '\u{2010}'..='\u{2015}' | '﹣' | '－' => '-',
        '×' | '·' | '⋅' | '∙' | '∗' | '\u{2062}' => '*',
        '÷' | '∕' | '⁄' => '/',
        'ˆ' => '^',
        '⩽' => '≤',
        '⩾' => '≥',
        '𝜋' => 'π',
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{2061}' | '\u{feff}' => ' ',
        _ if character.is_whitespace() && !character.is_ascii() => ' ',
        _ => character,
    }
}

pub(crate) fn starts_name(character: char) -> bool {
    character == '_'
        || character.is_alphabetic() && !matches!(plain_character(character), 'π' | '^')
}

pub(crate) fn continues_name(character: char) -> bool {
    starts_name(character) || character.is_ascii_digit() || ('₀'..='₉').contains(&character)
}

/// The ordinary form of a raised digit or sign.
fn lowered(character: char) -> Option<char> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻".chars().zip("0123456789+-".chars()).find(|p| p.0 == character).map(|p| p.1)
}

/// The tokens of `text` with their positions, closed by [`Token::End`].
pub(crate) fn tokenize(text: &str) -> Result<Vec<(Token, usize)>> {
    let typed: Vec<char> = text.chars().collect();
    let characters: Vec<char> = text.chars().map(plain_character).collect();
    let mut tokens = Vec::new();
    let mut position = 0;
    while let rest @ &[first, ..] = &characters[position..] {
        let (token, length) = match rest {
            _ if first.is_whitespace() => {
                position += 1;
                continue;
            }
            ['*', '*', ..] => (Token::Symbol('^'), 2),
            &['.', symbol @ ('*' | '/' | '^'), ..] => (Token::Symbol(symbol), 2),
            ['<', '=', ..] => (Token::Symbol('≤'), 2),
            ['>', '=', ..] => (Token::Symbol('≥'), 2),
            ['=' | '!' | '~', '=', ..] => return Err(stray('≠', position)),
            _ if "+-*/^()[],=<≤>≥∇∆".contains(first) => (Token::Symbol(first), 1),
            ['"' | '\'', inside @ ..] if matches!(tokens.last(), Some((Token::Symbol('('), _))) => {
                let unclosed = || Error::syntax(position, "this quote is never closed");
                let length = inside.iter().position(|&c| c == first).ok_or_else(unclosed)?;
                (Token::Text(typed[position + 1..][..length].iter().collect()), length + 2)
            }
            ['π', ..] => (Token::Pi, 1),
            ['0'..='9', ..] | ['.', '0'..='9', ..] => {
                let length = number_length(rest);
                let value = number(rest[..length].iter().collect(), position)?;
                match rest[length..] {
                    ['i', next, ..] if continues_name(next) => (Token::Number(value), length),
                    ['i', ..] => (Token::Imaginary(value), length + 1),
                    _ => (Token::Number(value), length),
                }
            }
            _ if lowered(first).is_some() => {
                let digits: String = rest.iter().map_while(|&c| lowered(c)).collect();
                let length = digits.len();
                (Token::Superscript(number(digits, position)?), length)
            }
            _ if starts_name(first) => {
                let length = rest.iter().take_while(|&&c| continues_name(c)).count();
                (Token::Name(rest[..length].iter().collect()), length)
            }
            _ => return Err(stray(first, position)),
        };
        tokens.push((token, position));
        position += length;
    }
    tokens.push((Token::End, position));
    Ok(tokens)
}

fn number_length(text: &[char]) -> usize {
    let mantissa = text.iter().take_while(|c| matches!(c, '0'..='9' | '.')).count();
    let marker = match text[mantissa..] {
        ['e' | 'E', '0'..='9', ..] => 1,
        ['e' | 'E', '+' | '-', '0'..='9', ..] => 2,
        _ => return mantissa,
    };
    let exponent = text[mantissa + marker..].iter().take_while(|c| c.is_ascii_digit()).count();
    mantissa + marker + exponent
}

fn number(digits: String, position: usize) -> Result<f64> {
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(Error::syntax(position, "this number is too large for double precision")),
        Err(_) => Err(Error::syntax(position, format!("`{digits}` is not a number"))),
    }
}

fn stray(character: char, position: usize) -> Error {
    let advice = match character {
        '≠' => {
            let reason = "an equation takes one `=`, and a condition cannot test for equality, which \
                          round-off decides; write abs(a - b) < 1e-9";
            return Error::syntax(position, reason);
        }
        '|' => "; write abs(…), or `or` between conditions",
        '&' => "; write `and` between conditions",
        '!' | '~' => "; write `not` before a condition",
        '?' | ':' => "; write where(condition, a, b)",
        '%' => "; write mod(a, b)",
        '√' => "; write sqrt(…)",
        '∫' => "; write integral(…)",
        '{' | '}' => "; use round brackets",
        '.' => "; write a function without a prefix, as in sin(x)",
        '\\' => "; write plain text in place of LaTeX, as in a/b",
        '\'' | '′' | '∂' => "; write derivatives as u_t, u_xx or dx(…)",
        _ => "",
    };
    let shown = if character == '\'' {
        character.to_string()
    } else {
        character.escape_debug().to_string()
    };
    Error::syntax(position, format!("`{shown}` has no meaning in a formula{advice}"))
}
