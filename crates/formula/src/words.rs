//! Numbers and letters as people type them.

/// Reads one number with a decimal point.
pub fn parse_number(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let value = text.parse::<f64>().or_else(|_| text.replace('−', "-").parse());
    let has_digits =
        || text.split(['e', 'E']).next().is_some_and(|m| m.contains(|c| matches!(c, '1'..='9')));
    let problem = match value {
        Ok(value) if value == 0.0 && has_digits() => {
            "is too small for a 64-bit number; write 0 if you mean it"
        }
        Ok(value) => return Ok(value + 0.0), // −0 becomes 0
        Err(_) => "is not a number; write one such as 0.25 or 1e-3",
    };
    Err(format!("`{}` {problem}", excerpt(text)))
}

/// The Latin spelling of a Greek letter that the model uses.
pub fn spelt_out(letter: char) -> Option<&'static str> {
    match letter {
        'σ' | 'Σ' => Some("sigma"),
        'κ' | 'ϰ' => Some("kappa"),
        'γ' | 'Γ' => Some("gamma"),
        'δ' | 'Δ' => Some("delta"),
        'β' => Some("beta"),
        'ρ' => Some("rho"),
        'ν' => Some("nu"),
        'ψ' => Some("psi"),
        'μ' | 'µ' => Some("mu"),
        _ => None,
    }
}

/// The start of a user's text, safe to print.
pub fn excerpt(text: &str) -> String {
    text.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}
