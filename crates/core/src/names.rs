//! Names as people type them.

use strsim::damerau_levenshtein;

/// The Latin spelling of a Greek letter that the model uses.
pub fn spelt_out(letter: char) -> Option<&'static str> {
    match letter {
        'σ' | 'Σ' => Some("sigma"),
        'κ' | 'ϰ' => Some("kappa"),
        'γ' | 'Γ' => Some("gamma"),
        'δ' | 'Δ' => Some("delta"),
        'β' => Some("beta"),
        'ψ' => Some("psi"),
        'μ' | 'µ' => Some("mu"),
        _ => None,
    }
}

/// A name without case, punctuation or Greek, so that `σ_L`, `Sigma.L` and `sigma_l` agree.
pub fn plain(name: &str) -> String {
    let mut plain = String::new();
    for letter in
        name.chars().filter(|c| c.is_alphanumeric() || matches!(c, '?' | '\u{fffd}')).take(64)
    {
        match spelt_out(letter) {
            Some(word) => plain.push_str(word),
            None => plain.extend(letter.to_lowercase()),
        }
    }
    plain
}

/// The index of the option that `typed` means, whatever its case, punctuation or Greek letters; or a
/// message that calls it an unknown `kind` and suggests the nearest.
pub fn choose(kind: &str, typed: &str, options: &[&str]) -> Result<usize, String> {
    if let Some(exact) = options.iter().position(|option| *option == typed) {
        return Ok(exact);
    }
    let wanted = plain(typed);
    let distances = options.iter().map(|option| damerau_levenshtein(&wanted, &plain(option)));
    let (distance, nearest) = distances.zip(0..).min().unwrap_or((usize::MAX, 0));
    let typed = excerpt(typed);
    match distance {
        0 => Ok(nearest),
        _ if distance <= 1 + wanted.chars().count() / 3 => {
            Err(format!("unknown {kind} `{typed}`; did you mean `{}`?", options[nearest]))
        }
        _ => Err(format!("unknown {kind} `{typed}`; use one of {}", options.join(", "))),
    }
}

/// The start of a user's text, safe to print.
pub fn excerpt(text: &str) -> String {
    text.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}
