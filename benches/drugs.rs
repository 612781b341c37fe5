//! What drugs and derived results cost on one core, through the whole engine.

mod common;

use std::path::Path;

use common::{race, seconds};
use plaque_sweep::Sweep;
use plaque_sweep::internal::arrays::InMemory;

const FIVE_RESULTS: &str = r#"[derived]
burden = "A_M + L"
exposure = "area(L)"
highest = "peak(H)"
lowest = "trough(L)"
halved = "when(burden < 0.5 * initial(burden))"
"#;
const LOWERED: &str = "[[treatment]]\nt_start = 2\nfactors = { sigma_L = 0.4 }\n";

/// Microseconds a point of a map whose lesions start at rest.
fn time(side: usize, end: f64, more: &str) -> f64 {
    let text = format!(
        "[axes]\nsigma_L = {{ from = 1, to = 10, points = {side} }}\nsigma_H = {{ from = 0.5, to = 10, points = {side} }}\n\
         [dynamics]\nstart = \"steady\"\ntimes = {{ from = 0, to = {end}, points = 5 }}\n{more}"
    );
    let sweep = Sweep::parse(&text, Path::new("bench"), &[]).unwrap();
    let run = InMemory::new(&sweep);
    let size = |variable: &plaque_sweep::Variable| {
        variable.dimensions.iter().map(|side| side.len).product::<u64>()
            * variable.bytes_per_value()
    };
    let mut arrays =
        Vec::from_iter(run.variables().iter().map(|each| vec![1; size(each) as usize]));
    let rooms = arrays.iter_mut().map(|bytes| &mut bytes[..]).collect();
    let solve =
        || assert_eq!(run.fill(rooms, Some(1), &mut |_| true).unwrap().tally.ok, sweep.points());
    1e6 * seconds(solve) / sweep.points() as f64
}

/// A daily statin. A day is 1.2 lifespans.
fn daily(dose: &str, more: &str) -> String {
    format!(
        "time_unit = 1.2\n[drugs.statin]\ndose = {dose}\nevery = 1\nhalf_life = 0.6\n{more}\n\
         [[treatment]]\nfactors = {{ sigma_L = \"1 - 0.5 * hill(statin, 0.3, 1)\" }}\n"
    )
}

fn doses() {
    let stepped =
        "time_unit = 1.2\n[[treatment]]\nt_stop = 0.5\nevery = 1\nfactors = { sigma_L = 0.6 }";
    let own = daily("\"0.1 * sigma_L\"", "absorption_half_life = 0.1");
    let [stepped, at_once, absorbed, own] = race(
        7,
        [
            &mut || time(32, 60.0, stepped),
            &mut || time(32, 60.0, &daily("1", "")),
            &mut || time(32, 60.0, &daily("1", "absorption_half_life = 0.1")),
            &mut || time(32, 60.0, &own),
        ],
    );
    let [at_once, absorbed, own] = [at_once, absorbed, own].map(|time| time / stepped);
    println!(
        "60 stepped periods: {stepped:.0} µs. 60 daily doses: {at_once:.2} ×, absorbed {absorbed:.2} ×, and each point's own {own:.2} × (target 3 at most)"
    );
    let [fewer, more] =
        race(3, [&mut || time(4, 1e3, &daily("1", "")), &mut || time(4, 1e4, &daily("1", ""))]);
    println!("10 000 doses: {:.1} × 1000 (target 12 at most)", more / fewer);
}

fn results() {
    let (with_load, dosed) = (format!("{LOWERED}[parameters]\npsi_beta = 2\n"), daily("1", ""));
    let with_laws = format!("{LOWERED}[rates]\ndeath = \"1 + 2 * hill(a, 0.5, 4)\"\n");
    for (name, side, course) in [
        ("a lowered influx", 64, LOWERED),
        ("daily doses", 32, &dosed),
        ("load", 16, &with_load),
        ("a law", 16, &with_laws),
    ] {
        let derived = format!("{course}{FIVE_RESULTS}");
        let [plain, derived] =
            race(7, [&mut || time(side, 25.0, course), &mut || time(side, 25.0, &derived)]);
        println!(
            "with {name}: a course {plain:.1} µs, five results {:.2} × (target 1.5 at most)",
            derived / plain
        );
    }
}

fn main() {
    doses();
    results();
}
