//! The search against a much finer one, and against the quintic.

use plaque_lanes::Isa;

use super::*;
use crate::shortcuts::paper::steady::equilibrium::in_double_double;
use crate::testing::{often_bistable, points_of, random_columns, with_loads};

/// The L of each point's equilibria.
fn search(isa: Isa, points: &Points, longest_step: f64) -> Vec<Result<Vec<f64>, Cause>> {
    let mut all = Vec::new();
    let indices = &Vec::from_iter(0..points.len());
    let lipid = |found: &[Candidate]| found.iter().map(|each| each.solution.lipid()).collect();
    isa.run(Search {
        points,
        indices,
        longest_step,
        found: &mut |_, found| all.push(found.map(lipid)),
    });
    all
}

fn assert_agree(
    found: &Result<Vec<f64>, Cause>,
    expected: &[f64],
    relative: f64,
    point: crate::Parameters,
) {
    let is_close = |found: &Vec<f64>| {
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= relative * b)
    };
    assert!(found.as_ref().is_ok_and(is_close), "{found:?} for {expected:?} at {point:?}");
}

#[test]
fn a_search_thirty_times_as_fine_finds_the_same() {
    let mut triples = 0;
    for columns in
        [often_bistable(random_columns(40_000, 2.0, 0.03)), random_columns(20_000, 4.0, 0.03)]
    {
        let columns = with_loads(columns);
        let points = points_of(&columns);
        let fine = search(Isa::best(), &points, STEP / 30.0);
        triples += fine.iter().flatten().filter(|found| found.len() == 3).count();
        for isa in Isa::available() {
            for (index, found) in search(isa, &points, STEP).iter().enumerate() {
                // Where laden cells lose nearly all of a huge γ, rounding may rightly fail the point.
                if found.is_err() && Load::of(&points.at(index)).tilt < -100.0 {
                    continue;
                }
                let expected = fine[index]
                    .as_ref()
                    .unwrap_or_else(|error| panic!("{error} at {:?}", points.at(index)));
                assert_agree(found, expected, 1e-9, points.at(index));
            }
        }
    }
    assert!(triples > 200, "{triples}");
}

#[test]
fn without_load_it_finds_the_roots_of_the_quintic() {
    let columns = often_bistable(random_columns(60_000, 2.0, 0.05));
    let points = points_of(&columns);
    for (found, point) in search(Isa::best(), &points, STEP).iter().zip(points.iter()) {
        let roots: Vec<f64> =
            in_double_double(&point).unwrap().iter().map(|each| each.solution.lipid()).collect();
        assert_agree(found, &roots, 1e-10, point);
    }
}

#[test]
fn close_pairs_are_found_right_up_to_a_fold() {
    for (fold, inwards) in [(0.141593056439, 1.0), (0.221936304817, -1.0)] {
        for (offset, count) in
            (2..=11).flat_map(|digits| [(10f64.powi(-digits), 3), (-(10f64.powi(-digits)), 1)])
        {
            let point = crate::Parameters::new(0.05, fold + inwards * offset).unwrap();
            let point = point
                .with(Parameter::Gamma, 0.05)
                .unwrap()
                .with(Parameter::PsiBeta, 1e-14)
                .unwrap();
            assert_eq!(all(&point).unwrap().len(), count, "{fold} {offset}");
        }
    }
}

#[test]
fn a_thin_wedge_near_a_cusp_is_found_from_every_start() {
    use Parameter::*;
    let shared = crate::Parameters::from_settings(&[
        (SigmaL, 12.841919),
        (SigmaH, 10.475339),
        (Kappa, 104.261),
        (KL, 0.5483),
        (KH, 2.663),
        (Gamma, 0.419),
        (Lc, 4.158),
        (DeltaL, 0.001089),
        (DeltaH, 0.006852),
        (J, 2.0),
        (PsiGamma, 0.9231),
    ]);
    let influxes = Vec::from_iter((-50..50).map(|k| 12.841919 + 1e-6 * f64::from(k)));
    let points = Points::from(shared.unwrap()).vary(SigmaL, &influxes).unwrap();
    let fine = search(Isa::best(), &points, STEP / 100.0);
    assert!(fine.iter().flatten().filter(|found| found.len() == 3).count() > 20);
    // Each longest step puts the nodes elsewhere.
    for step in (0..200).map(|k| STEP * (1.0 - 0.002 * f64::from(k))) {
        for (index, found) in search(Isa::best(), &points, step).iter().enumerate() {
            assert_agree(found, fine[index].as_ref().unwrap(), 1e-8, points.at(index));
        }
    }
}
