//! From characters to tokens.

use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    /// The letter π, which unlike `pi` may touch its neighbours in a product.
    Pi,
    /// An exponent in raised digits.
    Superscript(f64),
    /// One of `+ - * / ^ ( ) ,`.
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
            ['+' | '-' | '*' | '/' | '^' | '(' | ')' | ',', ..] => (Token::Symbol(first), 1),
            ['π', ..] => (Token::Pi, 1),
            ['0'..='9', ..] | ['.', '0'..='9', ..] => {
                let length = number_length(rest);
                (Token::Number(number(rest[..length].iter().collect(), position)?), length)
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
        '|' => "; write abs(…)",
        '√' => "; write sqrt(…)",
        '[' | ']' | '{' | '}' => "; use round brackets",
        '=' => "; write only the right-hand side",
        '<' | '>' | '≤' | '≥' => "; build a step from sign(…), min(…) or max(…)",
        '\'' | '′' | '∂' | '∇' | '∆' => "; write derivatives as u_x or u_xx",
        _ => "",
    };
    let shown = if character == '\'' {
        character.to_string()
    } else {
        character.escape_debug().to_string()
    };
    Error::syntax(position, format!("`{shown}` has no meaning in a formula{advice}"))
}
