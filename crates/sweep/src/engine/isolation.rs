//! A solver that panics costs one point, and not the run: the points of its batch are then solved one by one.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use plaque_core::{Cause, Status};

use super::{Batch, Report, Sink, Solver};
use crate::Role;
use crate::outputs::Fault;
use crate::plan::{Columns, Input, Kind};

/// Lets a batch be written again, and passes on only the bytes that its sink has not had yet.
struct Resumable<'a> {
    sink: &'a mut dyn Sink,
    /// For each variable: the bytes that the sink has, and those of this attempt.
    passed_on: Vec<u64>,
    offered: Vec<u64>,
    /// A panic in the sink is no fault of a point.
    is_in_sink: bool,
}

impl Sink for Resumable<'_> {
    fn append(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()> {
        let known = (self.passed_on[variable] - self.offered[variable]).min(bytes.len() as u64);
        self.offered[variable] += bytes.len() as u64;
        self.passed_on[variable] = self.passed_on[variable].max(self.offered[variable]);
        let new = &bytes[known as usize..];
        self.is_in_sink = true;
        let outcome = if new.is_empty() { Ok(()) } else { self.sink.append(variable, new) };
        self.is_in_sink = false;
        outcome
    }
}

impl Solver<'_> {
    pub fn solve_batch(
        &mut self,
        batch: Batch,
        sink: &mut dyn Sink,
        report: Report,
    ) -> Result<(), Fault> {
        let none = vec![0; self.variables.len()];
        let sink =
            &mut Resumable { sink, passed_on: none.clone(), offered: none, is_in_sink: false };
        match catch_unwind(AssertUnwindSafe(|| self.solve_together(batch, sink, report))) {
            Ok(outcome) => outcome,
            Err(panic) if sink.is_in_sink => std::panic::resume_unwind(panic),
            Err(_) => {
                sink.offered.fill(0);
                self.solve_singly(batch, sink, report)
            }
        }
    }

    fn solve_singly(
        &mut self,
        batch: Batch,
        sink: &mut dyn Sink,
        report: Report,
    ) -> Result<(), Fault> {
        self.point_by_point(batch, report, |solver, point, report| {
            // A trial comes first, so that a point which panics leaves no value behind.
            if catch_unwind(AssertUnwindSafe(|| solver.solve_together(point, &mut (), report)))
                .is_ok()
            {
                return solver.solve_together(point, sink, report);
            }
            (solver.causes, solver.findings) = (vec![Some(Cause::Fault)], Vec::new());
            Ok(solver.write_failure(point.columns, sink)?)
        })
    }

    /// One point with its inputs, and without any result.
    fn write_failure(&self, columns: &Columns, sink: &mut dyn Sink) -> io::Result<()> {
        let formulas = self.sweep.formulas.varying().map(Input::of);
        let inputs = Vec::from_iter(self.sweep.design.inputs().into_iter().chain(formulas));
        for (index, variable) in self.variables.iter().enumerate() {
            let place = inputs
                .iter()
                .position(|input| variable.is_input() && input.name == variable.short_name);
            let value = place.map_or(f64::NAN, |place| columns.values[place][0]);
            let bytes = match variable.kind {
                Kind::Code if variable.role == Role::Status => vec![Status::Failed as u8],
                Kind::Code => vec![0],
                Kind::Integer => (value as i64).to_ne_bytes().into(),
                Kind::Single => (value as f32).to_ne_bytes().into(),
                Kind::Real => value.to_ne_bytes().into(),
            };
            for _ in 0..variable.width {
                sink.append(index, &bytes)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use plaque_core::Parameter;

    use super::*;
    use crate::outputs::{Output, Rooms, Solved, Turn};
    use crate::plan::Tile;
    use crate::{Sweep, Variable};

    /// Panics where σ_L is 2.
    struct Faulty(Turn);

    impl Output for Faulty {
        fn variables(&self, _: &Sweep) -> Vec<Variable> {
            Vec::new()
        }

        fn count(&self, _: &Sweep) -> usize {
            0
        }

        fn turn(&self) -> Turn {
            self.0
        }

        fn write(&self, tile: &mut Solved, _: &mut Rooms) -> Result<(), Fault> {
            assert!(tile.points.iter().all(|point| point.get(Parameter::SigmaL) != 2.0));
            Ok(())
        }
    }

    /// A point alone does not share its last bits with one in a batch.
    fn are_close(found: &[u8], sound: &[u8]) -> bool {
        found.as_chunks().0.iter().zip(sound.as_chunks().0).all(|(&found, &sound)| {
            let [found, sound] = [found, sound].map(f64::from_ne_bytes);
            (found - sound).abs() <= 1e-10 * sound.abs()
        })
    }

    #[test]
    fn a_panic_costs_its_point_alone() {
        let text = "parameters.sigma_H = 1\naxes.sigma_L = [1, 2, 3]\ndynamics.times = [1, 2]\noutput.distribution = true";
        let sweep = Sweep::parse(text, "s.toml".as_ref(), &[]).unwrap();
        let solve = |fault: Option<Turn>| {
            let mut solver = Solver::new(&sweep);
            solver.outputs.extend(fault.map(|turn| Box::new(Faulty(turn)) as Box<dyn Output>));
            let mut bytes = vec![Vec::new(); solver.variables.len()];
            assert!(solver.solve(&Tile { slot: 0, points: 0..3 }, &mut bytes, &|_| true).is_ok());
            (bytes, [0, 1, 2].map(|index| solver.cause(index)))
        };
        let (sound, _) = solve(None);
        for turn in [Turn::First, Turn::Usual] {
            let (found, causes) = solve(Some(turn));
            assert_eq!(causes, [None, Some(Cause::Fault), None]);
            for (variable, (found, sound)) in
                sweep.tile_variables().iter().zip(found.iter().zip(&sound))
            {
                let each = sound.len() / 3;
                assert_eq!(found.len(), sound.len());
                for others in [0..each, 2 * each..3 * each] {
                    let (found, sound) = (&found[others.clone()], &sound[others]);
                    assert!(if variable.holds_codes() {
                        found == sound
                    } else {
                        are_close(found, sound)
                    });
                }
                if variable.role == Role::Status {
                    assert_eq!(found[1], Status::Failed as u8);
                } else if variable.name == "L" && turn == Turn::First {
                    assert_eq!(found[8..16], f64::NAN.to_ne_bytes());
                }
            }
        }
    }
}
