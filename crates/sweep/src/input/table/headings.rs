//! What a column's heading means: a parameter, something that may be meant as one, or neither.

use encoding_rs::{WINDOWS_1252, WINDOWS_1253};
use plaque_core::{Field, Parameter};
use strsim::damerau_levenshtein;

use crate::plan::Input;
use crate::plan::names::{excerpt, plain};

pub fn parameter(heading: &str) -> Option<Parameter> {
    // COPASI writes Values[NAME] and Values[NAME].InitialValue.
    let inner = heading.strip_prefix("Values[").and_then(|rest| rest.split_once(']'));
    let name = match inner {
        Some((name, "" | ".InitialValue" | ".Value")) => plain(name),
        _ => plain(heading),
    };
    Parameter::ALL.iter().copied().find(|parameter| plain(parameter.name()) == name)
}

/// The one of a picture's axes that a heading names: exactly, or in other letters, as `σ_L` or `Mu` do.
pub fn axis(heading: &str, axes: &[Input]) -> Option<Input> {
    let heading = heading.strip_prefix("dynamics/").unwrap_or(heading);
    if let Some(&exact) = axes.iter().find(|axis| axis.name == heading) {
        return Some(exact);
    }
    if let Some(parameter) = parameter(heading) {
        let is_meant = alteration(heading, parameter).is_none() && heading != "j";
        return Some(Input::of(parameter)).filter(|input| is_meant && axes.contains(input));
    }
    let is_name = heading.chars().all(|letter| letter.is_alphanumeric() || "_ ".contains(letter));
    // One Latin letter in the other case is another quantity, as m is beside M.
    let mut alike = axes
        .iter()
        .filter(|axis| is_name && heading.len() > 1 && plain(axis.name) == plain(heading));
    alike.next().copied().filter(|_| alike.next().is_none())
}

/// The two lines of `[points]` that settle a doubt.
fn settle(heading: &str, meant: &str) -> String {
    let heading = excerpt(heading);
    format!(
        "If it holds {meant} as it stands, add columns = {{ {meant} = {heading:?} }} under [points]; if not, add ignore = [{heading:?}]"
    )
}

/// Why a heading cannot be taken for the parameter whose letters it has: it says that the column holds a
/// percentage, a change, a sum or the like.
pub fn alteration(heading: &str, parameter: Parameter) -> Option<String> {
    let name = heading.trim_start_matches(['%', '#', ' ']);
    let is_operator = name.starts_with(['Δ', '∆', 'Σ']) && !name.contains('_');
    let is_altered = is_operator || name.contains(['%', '‰', '/', '*', '^', '√', '<', '>', '+']);
    let meant = parameter.name();
    is_altered.then(|| {
        format!(
            "the column `{}` may not be {meant} itself. {}",
            excerpt(heading),
            settle(heading, meant)
        )
    })
}

/// Why a heading that is no parameter cannot be ignored: it looks like one that is not `present`,
/// which would then silently keep its default.
pub fn doubt(heading: &str, present: &[Parameter]) -> Option<String> {
    let name = plain(heading);
    if Field::ALL.iter().any(|field| plain(field.name()) == name) {
        return None;
    }
    // R and pandas add a number to the second of two equal headings.
    let twin = heading.rsplit_once('.').filter(|(_, number)| number.parse::<u8>().is_ok());
    let absent = Parameter::ALL.iter().copied().filter(|parameter| !present.contains(parameter));
    let nearest = absent
        .filter(|&parameter| resembles(heading, parameter))
        .min_by_key(|parameter| damerau_levenshtein(&name, &plain(parameter.name())));
    let meant = twin.and_then(|(first, _)| parameter(first)).or(nearest)?.name();
    Some(format!(
        "the column `{}` is no parameter; did you mean `{meant}`? {}",
        excerpt(heading),
        settle(heading, meant)
    ))
}

/// The words of a name, which end at punctuation, at digits and before a capital.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut before = ' ';
    for letter in name.chars().take(200) {
        if (before.is_lowercase() && letter.is_uppercase())
            || before.is_numeric() != letter.is_numeric()
        {
            spaced.push(' ');
        }
        spaced.push(letter);
        before = letter;
    }
    spaced
        .split(|letter: char| !letter.is_alphanumeric())
        .map(plain)
        .filter(|word| !word.is_empty())
        .collect()
}

fn resembles(heading: &str, known: Parameter) -> bool {
    let name = plain(heading);
    let wanted = plain(known.name());
    let typed = words(heading);
    let parts = words(known.name());
    // Greek saved in its own code page, or replaced by question marks in another.
    let as_greek = WINDOWS_1253.decode(&WINDOWS_1252.encode(heading).0).0.into_owned();
    let lost = plain(&known.symbol().replace(|letter: char| !letter.is_ascii(), "?"));
    if parameter(&as_greek) == Some(known)
        || lost.contains('?') && lost == name.replace('\u{fffd}', "?")
    {
        return true;
    }
    if known == Parameter::J {
        return heading.split(|letter: char| !letter.is_alphanumeric()).any(|word| word == "J");
    }
    let is_decorated = typed.windows(parts.len()).any(|run| run == parts)
        || typed.contains(&wanted)
        || ["log", "ln"].iter().any(|prefix| name.strip_prefix(prefix) == Some(&wanted));
    if wanted.len() == 2 {
        // Two letters are near too many names, so only a look-alike of L counts.
        return is_decorated || heading.replace(['I', '1'], "L") == known.name();
    }
    let is_near = |a: &str, b: &str| damerau_levenshtein(a, b) <= 1;
    let sorted = |text: &str| {
        let mut letters: Vec<char> = text.chars().collect();
        letters.sort_unstable();
        letters
    };
    // One wrong letter often makes another word, such as `signal`; a lost or a swapped one seldom.
    let is_slip = is_near(&name, &wanted)
        && name.starts_with(&wanted[..1])
        && (name.len() != wanted.len() || sorted(&name) == sorted(&wanted));
    let has_stem = match &typed[..] {
        [stem] => is_near(stem, &parts[0]),
        [stem, subscript] => is_near(stem, &parts[0]) && subscript.chars().count() == 1,
        _ => false,
    };
    // A name that starts with one letter is inside too many others, as t_start is in treatment_start.
    let is_inside = name.contains(&wanted) && parts[0].len() > 1;
    is_decorated || is_inside || is_slip || (has_stem && parts[0].len() >= 5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses_differ_from_other_columns() {
        let near = "sigma,simga_L,simgal,gamma.1,k_L (1/h),k_I,?_L,?,ã,log_kappa,log10_k_L,b_L_c,logkL,gama,J (classes)";
        for typed in near.split(',') {
            assert!(doubt(typed, &[]).is_some(), "{typed}");
        }
        for parameter in Parameter::ALL {
            for typed in ["log10_NAME", "NAME [lifespans]", "NAME_mean"] {
                assert!(
                    doubt(&typed.replace("NAME", parameter.name()), &[]).is_some(),
                    "{parameter:?}"
                );
            }
        }
        assert!(doubt("t_sotp", &[]).is_some());
        let far = "id,patient,pH,L,LDL,age,name,sample,Größe,Unnamed: 0,X,lp__,ll,Km,ka,delay,signal,k_a,t,start,beta,treatment_start,t_step,c_L,factor";
        for typed in far.split(',') {
            assert_eq!(doubt(typed, &[]), None, "{typed}");
        }
        assert_eq!(doubt("sigma", &[Parameter::SigmaL, Parameter::SigmaH]), None);
        assert!(doubt("gamma.1", &[Parameter::Gamma]).is_some());
    }
}
