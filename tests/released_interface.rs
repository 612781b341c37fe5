//! A program written against the public items of releases 0.1.0 to 0.4.0. It must keep building and running as it
//! is: add to it for a later release, and never edit what is here.

use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};

use plaque_core::{
    Branch, Dynamics, Equilibrium, Field, Method, Parameter, Parameters, Points, Profile,
    QuinticRoots, Status, SteadyStates, TimeCourses, Work, equilibria, instruction_set, interior,
    reached,
};
use plaque_implicit::lanes::{Aligned, Isa, Kernel, Lanes, MAX_LANES, Number, Pair};
use plaque_implicit::{
    Counts, DenseSystem, Esdirk5, Interpolant, Outcome, Rodas5, TridiagonalSystem,
};
use plaque_plot::{Axis, Colour, Curve, Figure, Grid, Panel, Scale, Style};
use plaque_sweep::{
    Dimension, Estimate, Job, Progress, ResultFile, Shard, Stage, Summary, Sweep, Tally, Variable,
    choose, parse_number, parse_setting,
};

type Checked = Result<(), Box<dyn std::error::Error>>;

fn is_plain<T: Send + Sync + UnwindSafe + RefUnwindSafe + Clone + std::fmt::Debug>() {}
fn is_copy<T: Copy>() {}

#[test]
fn the_types_keep_their_traits() {
    is_plain::<(Sweep, Variable, Job, Summary, Estimate, Tally, Progress, Shard)>();
    is_plain::<(
        Dynamics,
        Equilibrium,
        QuinticRoots,
        Work,
        plaque_core::Error,
        Figure,
        Panel,
        Grid,
        Curve,
        Axis,
        Scale,
    )>();
    is_copy::<(Dimension, Parameters, Points, Equilibrium, Counts, Isa, Colour, Style, Stage)>();
}

#[test]
fn the_model() -> Checked {
    let point = Parameters::from_settings(&[(Parameter::SigmaL, 2.5), (Parameter::SigmaH, 1.0)])?
        .with(Parameter::J, 10.0)?;
    let found = equilibria(&point)?;
    let one = found[reached(&found)?.ok_or("none")?];
    assert!(
        one.is_stable()
            && one.profile() == Profile::Peaked
            && one.outer(0.5) > 0.0
            && one.asymptotic(0.5) > 0.0
    );
    assert!(
        QuinticRoots::new(&point).l_min < one.get(Field::L)
            && interior(0.0, 0.0) > 0.0
            && !instruction_set().is_empty()
    );
    let points = Points::from(point).vary(Parameter::Gamma, &[0.25, 0.3])?;
    let (mut states, mut m) = (SteadyStates::new(&points, Branch::Low), [0.0; 22]);
    states.solve(&points, Branch::default(), &mut || true)?;
    states.distributions(0..2, &mut m)?;
    states.mark_failed(1);
    assert_eq!(
        (states.status(), states.n_equilibria()),
        (&[Status::Ok, Status::Failed][..], &[1, 1][..])
    );
    assert!(
        (m[3] / one.distribution()[3] - states.field(Field::Mu)[0] / one.get(Field::Mu)).abs()
            < 1e-10
    );

    let dynamics = Dynamics::new(vec![1.0], Dynamics::DEFAULT_TOLERANCE)?
        .with_method(Method::Cohort)
        .with_held_h(0.3)?;
    let courses: TimeCourses = dynamics.time_courses_while(&points, &mut || true);
    let work: Work = dynamics.stream_distribution(&point, &mut |_| true, &mut |_, _| true)?;
    assert!(work.steps > 0 && dynamics.method_for(point.classes())? == dynamics.method());
    assert!(
        (dynamics.distribution(&point)?.sum() - courses.field(Field::M).ok_or("none")?[[0, 0]])
            .abs()
            < 1e-5
    );
    Ok(())
}

struct Decay(std::cell::Cell<u32>);

impl<R: Number> DenseSystem<R, 1> for Decay {
    fn slope(&self, y: &[R; 1]) -> [R; 1] {
        [-y[0]]
    }
    fn jacobian(&self, y: &[R; 1]) -> [[R; 1]; 1] {
        [[y[0].splat(-1.0)]]
    }
}

impl TridiagonalSystem for Decay {
    type Instant = ();
    fn size(&self) -> usize {
        1
    }
    fn at(&self, _: f64) {
        self.0.set(self.0.get() + 1);
    }
    fn row<R: Lanes>(&self, (): &(), index: R) -> [R; 3] {
        [index.splat(0.0), index.splat(-1.0), index.splat(0.0)]
    }
    fn inflow(&self, (): &()) -> f64 {
        0.0
    }
}

impl Kernel for Decay {
    type Output = f64;
    fn run<R: Lanes>(self, zero: R) -> f64 {
        let one = Pair::of(zero.load(&Aligned::zeros(MAX_LANES))) + 1.0;
        let mut solver = Rodas5::new([one], 1e-9, 0.0).interpolating([true]);
        while Pair::<R>::any(solver.is_running(one)) {
            solver.step(&self, one);
        }
        let last: Interpolant<_, 1> = solver.interpolant();
        last.at(0, one).spill()[0]
    }
}

#[test]
fn the_integrators() {
    let _is_an_object: &dyn DenseSystem<f64, 1> = &Decay(0.into());
    let mut solver = Esdirk5::new(Decay(0.into()), &[1.0], 1e-9, Isa::SCALAR);
    assert_eq!(solver.advance(1.0, &mut |_| true), Outcome::Reached);
    for y in solver.solution().chain([Isa::best().run(Decay(0.into()))]) {
        assert!((y - (-1f64).exp()).abs() < 1e-8 && solver.counts().steps > 0);
    }
}

#[test]
fn a_sweep_and_its_picture() -> Checked {
    let folder = tempfile::tempdir()?;
    let (path, text) =
        (folder.path().join("map.h5"), "[axes]\nsigma_L = [1, 2]\nsigma_H = [1, 2, 3]");
    let sweep = Sweep::parse(text, "map.toml".as_ref(), &[parse_setting("gamma=0.1")?])?;
    assert_eq!(
        (sweep.points(), sweep.swept().len(), sweep.fixed().len(), sweep.variables().len()),
        (6, 2, 8, 11)
    );
    let (job, mut shards) =
        (Job::new(&path).threads(NonZeroUsize::MIN).overwrite(false), Vec::new());
    for index in 0..2 {
        shards.push(job.clone().shard(Shard::new(index, 2)?).run(&sweep, &mut |_| true)?.path);
    }
    assert_eq!(
        job.merge(&shards, &mut |progress: &Progress| progress.total > 0)?.tally.computed(),
        6
    );

    let file = ResultFile::open(&path)?;
    let name: &'static str =
        file.sweep().all_dimensions()[choose("axis", "σ_H", &["sigma_L", "sigma_H"])?].name;
    assert_eq!(
        (name, file.format_version(), file.tally()?.ok, parse_number("1e0")?),
        ("sigma_H", 1, 6, 1.0)
    );
    let values = file.read("p", &[vec![0, 1], vec![0, 1, 2]])?.into_dimensionality()?;
    let grid = Grid::new(&[1.0, 2.0], &[1.0, 2.0, 3.0], values.view())?;
    let panel = Panel::new(Axis::new("x").range(1.0, 2.0), Axis::new("y").log(true))
        .title("$p$")
        .regions(grid.clone(), vec!["none".into()])
        .filled(grid.clone(), Scale::Diverging(vec![-1.0, 0.0, 1.0]), "p")
        .contour(grid.clone(), 0.0, Style::Dashed, "zero")
        .masked(grid.clone(), "masked")
        .hatched(grid, "hatched")
        .scatter(vec![[1.5, 2.0, 0.0]], Scale::Auto, "dots")
        .curves([Curve::new([(1.0, 1.0), (2.0, 3.0)])
            .label("line")
            .look(Style::Line, Colour::Ramp(0.5))]);
    let figure = Figure::new(1, vec![panel]);
    assert!(figure.to_svg().contains(">line<") && figure.to_png(1.0)?.starts_with(b"\x89PNG"));
    Ok(())
}

mod release_0_2_0 {
    use plaque_core::{Error, GridRun, Helpers, Quantity, Start, Values, names};
    use plaque_pictures::{
        FIGURES, LevelLine, LevelLines, Picture, Request, level_lines, paper_figure, picture,
        significant,
    };
    use plaque_plot::{Bands, Crossing, Tracer, literal, plain, round_numbers};
    use plaque_sweep::{Equilibria, Measurement, Place, Scaling, Slice, Solve, parse_times};

    use super::*;

    struct Alone;

    impl Helpers for Alone {
        fn share(&self, _: usize, work: &(dyn Fn() + Sync)) {
            work();
        }
    }

    #[test]
    fn the_types_keep_their_traits() {
        is_plain::<(Values, Scaling, Request, LevelLine, LevelLines, Bands)>();
        is_copy::<(Quantity, Start, GridRun, Measurement, Solve, Equilibria, Place, Crossing)>();
        let _is_a_type: Option<Tracer> = None;
    }

    #[test]
    fn quantities_and_branches() -> Checked {
        let point = Parameters::new(0.05, 0.17)?.with(Parameter::Gamma, 0.05)?;
        point.check_treatment()?;
        point.check_untreated()?;
        assert!(!point.is_load_dependent() && point.listed().len() == Parameter::OF_PAPER.len());
        let points = Points::from(point).vary(Parameter::PsiBeta, &[0.0, 0.0])?.part(0..1);
        let mut states = SteadyStates::default();
        states.solve_grid(&points, GridRun::new(&[1], 0), Branch::All, &mut || true)?;
        let Values::Codes(stable) = states.spread().values(Quantity::Stable) else { panic!() };
        assert_eq!((stable.len(), &stable[..]), (Branch::MOST, &[1, 0, 1][..]));

        let names = Some(["dL_dgamma"].into_iter());
        let chosen = Quantity::chosen(names, Branch::Low).map_err(|(_, problem)| problem)?[0];
        assert_eq!(chosen, Quantity::Derivative(Field::L, Parameter::Gamma));
        assert!(Quantity::all().contains(&chosen) && !Quantity::usual().contains(&chosen));
        assert!(chosen.codes().is_empty() && chosen.symbol() != chosen.meaning());
        let slope = states.equilibrium(0).ok_or("none")?.derivative(Field::L, Parameter::Gamma);
        assert_eq!(states.values(chosen).into_reals(), [slope]);
        assert_eq!(states.derivatives(Field::L, &[Parameter::Gamma]), [[slope]]);
        states.mark_outside_domain(0);
        assert_eq!(states.status(), [Status::OutsideDomain]);

        assert_eq!(names::choose("field", "σ", &[names::spelt_out('σ').ok_or("none")?]), Ok(0));
        assert_eq!(names::plain(&names::excerpt("k_L")), "kl");
        plaque_core::check_instruction_cap()?;
        Isa::check_cap()?;
        Ok(())
    }

    #[test]
    fn treatments_and_helpers() -> Checked {
        let point = Parameters::new(2.5, 1.0)?.with(Parameter::OF_TREATMENT[0], 0.5)?;
        let dynamics = Dynamics::new(vec![9.0], 1e-3)?
            .with_start(Start::Steady(Branch::High))?
            .at_times(parse_times("1:1:2")?, 1e-5)?
            .choosing_for(11);
        dynamics.check_distribution(&point)?;
        assert!(dynamics.start() != Start::Empty && Start::NAMES.len() == 2);
        let snapshot = &mut |_, _, values: &[f64]| values.len() == 101;
        dynamics.stream_distributions(&point.into(), &Alone, &mut |_| true, snapshot)?[0]
            .clone()?;
        assert_eq!(dynamics.continuum_density(&point, 4)?.dim(), (2, 5));
        assert_eq!(point.check_untreated(), Err(Error::OnlyInTime(Parameter::LdlFactor)));
        Sweep::of_point(point, dynamics, true)?.check_memory()?;

        let mut scaling = Scaling::new(point, 1e-6, 60.0, Some(NonZeroUsize::MIN))?;
        let measured: Measurement = scaling.measure(Solve::ALL[0], 10.0, &mut || true)??;
        assert!(
            measured.error < 1e-6 && scaling.threads() == 1 && Solve::Cohort.name() == "cohort"
        );
        let mut solver = Rodas5::new([1.0], 1e-6, 0.0);
        solver.restart(true);
        let _: Interpolant<f64, 1> = Interpolant::from_terms(solver.interpolant().terms(0));
        Ok(())
    }

    #[test]
    fn slices_and_pictures() -> Checked {
        let folder = tempfile::tempdir()?;
        let (path, output) = (folder.path().join("s.toml"), folder.path().join("s.h5"));
        let text = "[constants]\nc = 2\n[parameters]\nsigma_H = 'c'\n[axes]\nsigma_L = [1.5, 2, 3]\n\
                    [dynamics]\ntimes = [1]";
        std::fs::write(&path, text)?;
        let sweep = Sweep::read_with(&path, &[("c", 1.0)])?;
        assert!(sweep.formulas().len() == 1 && sweep.dynamics().is_some());
        assert!(!sweep.starts_steady() && !sweep.is_load_dependent());
        let job = Job::new(&output);
        assert!(!job.run(&sweep, &mut |_| true)?.was_done && job.shard_counts().is_empty());

        let (file, axis) = (ResultFile::open(&output)?, sweep.dimensions()[0]);
        assert!(axis.is_continuous() && sweep.swept_along(&axis) == [Parameter::SigmaL]);
        assert!(file.labels(0..1)?.is_empty() && file.tally()?.outside_domain == 0);
        let exponent = Quantity::Field(Field::P);
        let p = file.variables().iter().find(|v| v.quantity == Some(exponent)).ok_or("none")?;
        assert!(!p.is_input() && !p.is_in_time());
        let found: LevelLines = level_lines(&file, p, &[0.0], &[])?;
        let line: &LevelLine = &found.lines[0];
        let (slice, places): (Slice, &[Place]) = (file.slice(&found.axes, &[])?, &line.vertices);
        let all: Equilibria = slice.equilibria(exponent, places)[0];
        assert!(all.count == Some(1) && (all.values[0] - line.level).abs() < 1e-9);
        assert!(slice.steady(exponent, places)[0].abs() < 1e-9);
        assert!(slice.in_time(Field::L, places)[0] > 0.0);

        let mut request = Request::default();
        (request.x, request.is_log, request.pixels) = (Some(axis), Some(false), 500);
        let drawn: Picture = picture(&file, p, &request)?.ok_or("none")?;
        assert_eq!((&*drawn.stem, drawn.notes.len()), ("p", 0));
        let figure = Picture::join(vec![drawn]).title(literal("$")).width(90.0).dpi(100.0);
        let figure = figure.bands(Bands::About(5)).sharing_scale();
        assert!(figure.to_pdf()?.starts_with(b"%PDF") && figure.panels().len() == 1);
        assert!(FIGURES.contains(&11) && paper_figure(11)?.0.starts_with("figure-11"));
        assert_eq!((plain("$x$"), significant(1.26, 2)), ("x".into(), "1.3".into()));
        let _is_a_function = round_numbers;
        Ok(())
    }
}

mod release_0_3_0 {
    use plaque_core::{Cause, Error, Quantity, Start};
    use plaque_pictures::level_lines;
    use plaque_sweep::{Along, Failed, Role};

    use super::*;

    #[test]
    fn the_types_keep_their_traits() {
        is_plain::<(Cause, Failed, Along, Role)>();
        is_copy::<(Cause, Along, Role)>();
        let _causes = [
            Cause::OutOfRange,
            Cause::Rounding,
            Cause::TooMany,
            Cause::Unsettled,
            Cause::Stability,
        ];
        let _more =
            [Cause::TooManySteps, Cause::Sensitive, Cause::Distribution, Cause::SinglePrecision];
        let _errors = [Error::NotConverged, Error::OutOfRange, Error::TooMany, Error::Unsettled];
        let _roles = [Role::Column, Role::Count, Role::Distribution, Role::Formula, Role::Status];
        let _kinds = [Along::Rows, Along::Equilibria, Along::Classes];
        let _is_an_error = plaque_sweep::Error::StillWriting("map.h5".into());
        assert!(plaque_machine::threads() > 0 && plaque_machine::memory_limit() > Some(0));
    }

    #[test]
    fn causes_and_summaries() -> Checked {
        let shared = Parameters::new(2.5, 1.0)?;
        let points = Points::from(shared)
            .vary(Parameter::KH, &[1.0, 1e-300])?
            .vary(Parameter::DeltaH, &[0.01, 1e-300])?;
        let mut states = SteadyStates::new(&points, Branch::Reached);
        states.prepare(&[Quantity::Stable]);
        let cause: Cause = states.cause(1).ok_or("none")?;
        assert_eq!(Vec::from_iter(states.failures()), [(1, cause)]);
        assert_eq!(states.start_at(1).err().and_then(|error| error.failure()), Some(cause));
        assert!(Error::Failed(cause).failure() == Some(cause) && !cause.to_string().is_empty());

        let m = states.start_at(0)?.distribution();
        let [mode, foam] =
            [Quantity::Mode, Quantity::FoamShare].map(|each| states.values(each).into_reals()[0]);
        assert!(m.iter().all(|&cells| cells <= m[(100.0 * mode).round() as usize]));
        assert!((foam - m.iter().skip(90).sum::<f64>() / m.sum()).abs() < 1e-10);
        assert_eq!(Dynamics::new(vec![1.0], 1e-6)?.time_courses(&points).cause(0), None);
        Ok(())
    }

    #[test]
    fn shards_in_place_and_what_they_hold() -> Checked {
        let folder = tempfile::tempdir()?;
        let text = "[parameters]\nsigma_H = 1\n[axes]\nsigma_L = [1.5, 2, 3]\n[output]\nbins = 2\nprecision = 'single'\n\
                    [dynamics]\ntimes = [1]\nstart = { M = 0.5, A_M = 2, L = 1, H = 0 }\n\
                    [[treatment]]\nfactors = { k_L = 2 }";
        let (sweep, path) =
            (Sweep::parse(text, "s.toml".as_ref(), &[])?, folder.path().join("s.h5"));
        assert!(
            sweep.is_treated() && sweep.dynamics().is_some_and(|own| own.start() == Start::Given)
        );
        let (axis, value) = sweep.place_of(1)[0];
        assert_eq!((axis.along, value), (Along::Axis, 2.0));
        let job = Job::new(&path).in_place(true).trust_file_system(true);
        for index in 0..2 {
            let done = job.clone().shard(Shard::new(index, 2)?).run(&sweep, &mut |_| true)?;
            let failed = |each: &Failed| (each.cause, each.count, each.first);
            assert!(done.failures.iter().map(failed).next().is_none() && !done.was_published);
        }
        assert_eq!(job.publish(true, &mut |_| true)?.tally.ok, 3);

        let file = ResultFile::open(&path)?;
        let named =
            |name| file.variables().iter().find(|each| each.short_name == name).ok_or("none");
        let (p, density) = (named("p")?, named("density")?);
        assert!(p.role == Role::Quantity && p.is_single() && named("status")?.holds_codes());
        assert!(density.runs_along(Along::Bins) && !p.runs_along(Along::Time));
        let found = level_lines(&file, p, &[0.0], &[])?;
        assert_eq!((found.lines.len(), found.jumps.len(), found.warnings.len()), (1, 0, 0));
        Ok(())
    }

    #[test]
    fn bands_and_what_a_figure_leaves_out() {
        let band = vec![[0.0, 1.0, 2.0], [1.0, 2.0, 3.0]];
        let panel =
            Panel::new(Axis::new("细"), Axis::new("y")).band(band, Colour::Ramp(0.5), "half");
        let figure = Figure::new(1, vec![panel]).sharing_value_axes();
        assert!(
            figure.missing_characters().contains(&'细')
                && figure.scales_that_hide_values().is_empty()
        );
    }
}

mod release_0_4_0 {
    use plaque_core::{Cause, Error, Finding, Quantity, Status};
    use plaque_pictures::{Across, Request, level_lines, picture};
    use plaque_plot::{Scale, with_subscripts};
    use plaque_sweep::{Found, Setting, Spelling};

    use super::*;

    const WORDS: Spelling = Spelling::new(&[(Setting::Overwrite, "the box")]);

    #[test]
    fn the_types_keep_their_traits() {
        is_plain::<(Finding, Found, Setting, Spelling, Across)>();
        is_copy::<(Finding, Setting, Spelling, Across)>();
        let _causes = [Cause::NegativeAmount, Cause::Search, Cause::Tolerance, Cause::Fault];
        let _findings = [Finding::Outgrows, Finding::Unstable, Finding::Unbounded("L")];
        let _errors = [
            Error::BlurredTimes(String::new()),
            Error::Unused(Parameter::KH),
            Error::TooManyClasses,
            Error::Found(Finding::Oscillates),
        ];
        let _quantities = [Quantity::Level("d"), Quantity::Derived("x"), Quantity::Endpoint("y")];
        let _of_runs = [Setting::Output, Setting::Threads, Setting::Values, Setting::Shard];
        let _of_shards = [Setting::InPlace, Setting::TrustFileSystem];
        let _of_pictures = [Setting::Field, Setting::Levels, Setting::Held, Setting::Ranges];
        let _of_parts = [Setting::Panels, Setting::X, Setting::Y, Setting::Across];
        assert_eq!(Finding::NegativeAmount("P").status(), Status::Failed);
        assert!(!Finding::Oscillates.is_like(Finding::Outgrows));
        assert_eq!(WORDS.of(Setting::Overwrite), "the box");
    }

    #[test]
    fn a_point_of_the_paper_has_no_finding() -> Checked {
        let points = Points::from(Parameters::new(2.5, 1.0)?);
        assert_eq!(SteadyStates::new(&points, Branch::Reached).finding(0), None);
        assert_eq!(Dynamics::new(vec![1.0], 1e-6)?.time_courses(&points).finding(0), None);
        Ok(())
    }

    #[test]
    fn laws_with_their_findings_and_results() -> Checked {
        let folder = tempfile::tempdir()?;
        let text = "[parameters]\nsigma_L = 2\nsigma_H = 1\nJ = 4\n[axes]\ns = [-9, 1]\n[rates]\ndeath = 's'\n\
                    [equations]\nP = 'M - P'\n[derived]\ntwice = '2 * P'\n[output]\nfields = ['P', 'dL_ds']";
        let (sweep, path) =
            (Sweep::parse(text, "s.toml".as_ref(), &[])?, folder.path().join("s.h5"));
        assert_eq!((sweep.own_laws().len(), sweep.own_results()), (2, vec![("twice", "2 * P")]));
        let job = Job::new(&path).spelling(WORDS);
        let done = job.run(&sweep, &mut |_| true)?;
        let Found { finding, count, first, .. } = done.findings[0];
        assert!(matches!(finding, Finding::BadRate { law: "death", is_finite: true, .. }));
        assert!(!matches!(finding, Finding::NotAllowed { name: "death", .. }));
        assert_eq!((count, first, done.was_doubted), (1, 0, false));
        let refusal = job.run(&sweep, &mut |_| true).err().ok_or("none")?;
        assert!(refusal.spelt(WORDS).contains("the box"));

        let file = ResultFile::open(&path)?;
        let has = |quantity| file.variables().iter().any(|own| own.quantity == Some(quantity));
        assert!(file.is_complete() && has(Quantity::Amount("P")));
        assert!(has(Quantity::Sensitivity("L", "s")));
        Ok(())
    }

    #[test]
    fn pictures_across_a_cohort() -> Checked {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("rows.csv"), "sigma_H\n1\n2\n")?;
        let text = "[points]\nfile = 'rows.csv'\n[axes]\nsigma_L = [1, 2, 3]";
        let path = folder.path().join("s.h5");
        Job::new(&path)
            .run(&Sweep::parse(text, &folder.path().join("s.toml"), &[])?, &mut |_| true)?;
        let file = ResultFile::open(&path)?;
        let mu = file.variables().iter().find(|own| own.name == "mu").ok_or("none")?;
        assert!(Across::suits(mu) && !mu.follows_a_course() && mu.bytes_per_value() == 8);
        Across::check(&file, std::slice::from_ref(mu), false, WORDS)?;
        let indices = [vec![0, 1], vec![2]];
        let (mean, lacking) = Across::Mean.read(&file, mu, &indices)?;
        assert!((mean.sum() - file.read("mu", &indices)?.sum() / 2.0).abs() < 1e-15);
        assert_eq!(Across::Percentile(50.0).lacking(lacking, "mu"), None);

        let mut request = Request::default();
        (request.across, request.column, request.spelling) = (Some(Across::Mean), None, WORDS);
        request.value_ranges.push(("mu".into(), [0.0, 1.0]));
        assert!(picture(&file, mu, &request)?.is_some());
        assert!(level_lines(&file, mu, &[0.2], &[(mu.dimensions[0], 0)])?.cusps.is_empty());
        Ok(())
    }

    #[test]
    fn regions_bars_and_fixed_scales() -> Checked {
        let grid = Grid::new(&[0.0, 1.0], &[0.0, 1.0], ndarray::Array2::eye(2).view())?;
        let panel = Panel::new(Axis::new(with_subscripts("σ_L")), Axis::new("y"))
            .filled(grid.clone(), Scale::Between([0.0, 7.0], false), "z")
            .regions_in(grid, vec![("healed".into(), Colour::Black)])
            .bars(vec![(0.2, 0.4)], Colour::Black, "dosed");
        let svg = Figure::new(1, vec![panel]).to_svg();
        assert!(svg.contains("healed") && svg.contains("dosed") && svg.contains(">7<"));
        Ok(())
    }
}

mod formulas_of_0_4_0 {
    use plaque_formula::{
        Expression, Function, Graph, Hidden, Id, Interval, Kind, MOST_TERMS, Machine, Operator,
        Program, Terms, excerpt, functions_in, names_in, parse, parse_number, parse_with, quotient,
        spelt_out, term,
    };

    use super::Checked;

    #[test]
    fn text_and_expressions() -> Checked {
        assert_eq!(names_in("exp(x)")?, ["x"]);
        assert_eq!(functions_in("twice(x)"), ["twice"]);
        assert_eq!((parse_number(" 2.5")?, spelt_out('σ')), (2.5, Some("sigma")));
        assert_eq!(excerpt("a\nb"), "a b");
        let doubled = parse_with("twice(x)", &["twice"], &mut |_, argument| match argument {
            Some(x) => Ok(Expression::binary(Operator::Multiply, Expression::Number(2.0), x)),
            None => Ok(Expression::Column(0)),
        })?;
        let rounded = Expression::call(Function::Floor, doubled);
        let switch = Expression::hill([rounded, Expression::Number(1.0), Expression::Number(1.0)]);
        let (mut values, mut columns) = ([0.0], Vec::new());
        switch.evaluate(&[vec![1.6]], &mut values);
        switch.each_column(&mut |column| columns.push(column));
        assert_eq!((values, columns, switch.operands().len()), ([0.75], vec![0], 3));
        assert!(switch.uses(&|_| true) && switch.jumps_with(&|_| true));
        assert!(switch.applies(&|part| matches!(part, Expression::Hill(_)), &|_| true));
        assert!(Function::Floor.jumps() && !Operator::Gate.jumps());
        assert_eq!((Function::NAMED[0].1.of(0.0), Operator::Least.of(1.0, 2.0)), (1.0, 1.0));
        let _all: [(&str, Function); 11] = Function::NAMED;

        let mut hidden = Hidden::Nothing;
        let size = parse("abs(x)", &mut |_| Ok(Expression::Column(0)))?;
        let Interval(least, most) = size.bounds(&[Interval::around([2.0, -1.0])], &mut hidden);
        assert_eq!((least, most, hidden, Interval::of(3.0).1), (0.0, 2.0, Hidden::Kink, 3.0));
        Ok(())
    }

    #[test]
    fn graphs_with_values_and_rows() {
        let mut graph = Graph::default();
        let [x, k, ones]: [Id; 3] =
            [Kind::VALUE, Kind::SETTING, Kind::TABLE].map(|kind| graph.variable(kind));
        let (product, two) = (graph.multiply(k, x), graph.number(2.0));
        let (sum, half) = (graph.add(product, two), graph.divide(x, two));
        let difference = graph.subtract(sum, half);
        let [slope, none] = graph.derivatives(&[difference, k], x)[..] else { panic!() };
        assert!(graph.is_zero(none) && graph.constant(two) == Some(2.0));
        let row = graph.as_row(difference, ones);
        let program = Program::new(&graph, &[vec![slope, row]]);
        assert_eq!((program.rows(), program.row_operations(0)), (2, 1));
        let mut machine = Machine::new(program.into(), 0.0, 2);
        machine.set(k, 3.0);
        machine.set_table(ones, |_| 1.0);
        machine.prepare();
        machine.set(x, 4.0);
        machine.run(0);
        assert_eq!((machine.value(slope), machine.row(row)), (2.5, &[12.0; 2][..]));
    }

    #[test]
    fn taylor_series() -> Checked {
        let mut graph = Graph::default();
        let t = graph.variable(Kind::SERIES);
        let twice = graph.binary(Operator::Add, t, t);
        let same = graph.add_expression(&Expression::Column(0), &[twice]);
        let growth = graph.call(Function::Exp, same);
        let slope = graph.derivative(growth, t);
        let mut machine = Machine::new(Program::new(&graph, &[vec![slope]]).into(), 0.0, 3);
        machine.prepare();
        machine.row_mut(t).ok_or("none")?.copy_from_slice(&[0.0, 1.0, 0.0]);
        assert!(machine.expand(0, 3));
        assert_eq!((machine.row(slope), term(&[7.0], 1)), (&[2.0, 4.0, 4.0][..], 0.0));
        let mut geometric: Terms<f64> = [1.0; MOST_TERMS];
        quotient(&[1.0], &[1.0, -0.5, 0.0], &mut geometric[..3]);
        assert_eq!(geometric[..3], [1.0, 0.5, 0.25]);
        Ok(())
    }
}
